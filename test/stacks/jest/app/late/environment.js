const { TestEnvironment } = require('jest-environment-node');

module.exports = class extends TestEnvironment {
  async setup() {
    await super.setup();
    this.global.afterTeardown = (work) => {
      this.work = work;
    };
  }

  async teardown() {
    await super.teardown();
    this.work();
  }
};
