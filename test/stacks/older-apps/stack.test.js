import { test } from 'vitest';
import { expectUsualResults, ORDERS } from '../../support/patched.js';
import { installedApp } from '../../support/stack.js';

const app = installedApp(import.meta.url);

const PATCHES = {
  bluebird: "globalThis.Promise = require('bluebird')",
  'es6-promise': "globalThis.Promise = require('es6-promise').Promise",
  'core-js': "require('core-js')",
  "core-js's own promise": "require('core-js/configurator')({ usePolyfill: ['Promise'] }); require('core-js/stable')",
  'zone.js': "require('zone.js/node')",
  'should.js': "require('should')",
  sugar: "require('sugar').extend({ objectPrototype: true })",
  colors: "require('colors')",
  'graceful-fs': "require('graceful-fs').gracefulify(require('node:fs'))",
  'source-map-support': "require('source-map-support').install()",
};

test.for(Object.keys(PATCHES).flatMap((name) => ORDERS.map((order) => [name, order])))(
  'an app that loads %s %s scopebus gets the usual results',
  ([name, order]) => expectUsualResults(PATCHES[name], order, app.cwd),
);
