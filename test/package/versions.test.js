import pino from 'pino';
import { loggerSink } from 'scopebus/logger';
import { expect, test } from 'vitest';

const claiming = (version) => Object.create(pino({}, { write() {} }), { version: { value: version } });

test.each(['6.13.0', '6.100.0', '7.0.0-rc.1', '99.0.0', '0.0.0-nightly', 'next', undefined])(
  'a peer of version %s is accepted',
  (version) => {
    expect(() => loggerSink({ logger: claiming(version) })).not.toThrow();
  },
);

test.each(['6.12.9', '6.2.0', '5.17.0'])('a peer of version %s is refused', (version) => {
  expect(() => loggerSink({ logger: claiming(version) })).toThrow(`needs pino 6.13 or later, but found ${version}`);
});
