// node build.js <bundler> <browser|node> <output file>
const { writeFileSync } = require('node:fs');
const { builtinModules } = require('node:module');
const { promisify } = require('node:util');

const [bundler, target, file] = process.argv.slice(2);
const entry = require.resolve('./main.js');
const browser = target === 'browser';

async function browserify() {
  const bundle = require('browserify')(entry, { node: !browser });
  return String(await promisify(bundle.bundle).call(bundle));
}

async function rollup(resolver, commonjs) {
  const bundle = await require('rollup').rollup({
    input: entry,
    external: browser ? [] : builtinModules,
    plugins: [require(resolver)({ browser, exportConditions: [target] }), require(commonjs)()],
  });
  await bundle.write({ file, format: browser ? 'iife' : 'cjs', name: 'app' });
}

const bundlers = {
  browserify: async () => writeFileSync(file, await browserify()),
  async 'browserify and uglify-js'() {
    const { code, error } = require('uglify-js').minify(await browserify());
    if (error) throw error;
    writeFileSync(file, code);
  },
  async 'webpack 4'() {
    const output = { path: __dirname, filename: file };
    const stats = await promisify(require('webpack'))({
      mode: 'production',
      entry,
      output,
      target: browser ? 'web' : 'node',
    });
    const { errors, warnings } = stats.compilation;
    for (const problem of [...errors, ...warnings]) console.error(problem);
  },
  rollup: () => rollup('@rollup/plugin-node-resolve', '@rollup/plugin-commonjs'),
  'rollup with plugins that ignore exports': () => rollup('rollup-plugin-node-resolve', 'rollup-plugin-commonjs'),
};

bundlers[bundler]();
