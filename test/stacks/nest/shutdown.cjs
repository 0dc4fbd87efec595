require('reflect-metadata');
const { Module } = require('@nestjs/common');
const { NestFactory } = require('@nestjs/core');
const { CurrentScope, configure } = require('scopebus');
const { loggerSink } = require('scopebus/logger');

const lines = process.argv[2];
if (lines !== 'none') configure({ sinks: [loggerSink()] });

class AppModule {
  async onApplicationShutdown() {
    await new Promise(setImmediate);
    for (let line = 0; line < Number(lines); line++) CurrentScope.info('Closing');
  }
}
Module({})(AppModule);

NestFactory.create(AppModule, { logger: false }).then(async (app) => {
  await app.enableShutdownHooks().listen(0, '127.0.0.1');
  process.kill(process.pid, 'SIGTERM');
});
