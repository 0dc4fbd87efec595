const [way, ...names] = process.argv.slice(2);

async function load() {
  const start = process.hrtime.bigint();
  for (const name of names) await (way === 'import' ? import(name) : require(name));
  const ms = Number(process.hrtime.bigint() - start) / 1e6;
  console.log(ms);
}

load();
