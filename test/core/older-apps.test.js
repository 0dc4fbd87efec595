import { test } from 'vitest';
import { expectUsualResults, ORDERS } from '../support/patched.js';

// test/stacks/older-apps does the same with the packages that patch built-ins.
const PATCHES = {
  'adds a method to Object.prototype': 'Object.prototype.describe = function () {}',
  'adds an object to Object.prototype': 'Object.prototype.meta = { version: 1 }',
  'adds members to Array.prototype': 'Object.assign(Array.prototype, { last() {}, none: [] })',
  'turns stack traces off': 'Error.stackTraceLimit = 0',
  'makes each stack an array': 'Error.prepareStackTrace = (error, sites) => sites',
};

test.for(Object.keys(PATCHES).flatMap((name) => ORDERS.map((order) => [name, order])))(
  'an app that %s %s loading scopebus gets the usual results',
  ([name, order]) => expectUsualResults(PATCHES[name], order),
);
