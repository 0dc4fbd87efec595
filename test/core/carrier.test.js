import { readFileSync } from 'node:fs';
import { CurrentScope, collect, defineDisabler, defineItem, defineSwitcher, runScope } from 'scopebus';
import { expect, test } from 'vitest';
import { problems } from '../support/problems.js';

const Language = defineSwitcher('language', { default: 'en', portable: true });
const User = defineSwitcher('user', { default: 'nobody' });
const Security = defineDisabler('security');
const stored = JSON.parse(readFileSync(new URL('../fixtures/carrier-v1.json', import.meta.url), 'utf8'));

test('a carrier takes the level and portable switchers along, and nothing else that is ambient', async () => {
  const [id, json] = await runScope({ level: 'debug' }, (scope) =>
    Language.run('fr', () =>
      User.run('admin', () => Security.run(() => [scope.id, JSON.stringify(CurrentScope.carrier())])),
    ),
  );
  expect(JSON.parse(json)).toEqual({ version: 1, scopeId: id, level: 'debug', switches: { language: 'fr' } });
});

test('a stored version 1 carrier is read in full, and with no SDK its trace is passed on', async () => {
  const { value, messages } = await collect(() =>
    runScope({ carrier: stored }, (scope) =>
      runScope('child', () => [scope.parentId, Language.current, CurrentScope.info('x'), CurrentScope.carrier()]),
    ),
  );
  const { traceparent, tracestate, level, switches } = stored;
  expect(value).toMatchObject([stored.scopeId, 'fr', undefined, { traceparent, tracestate, level, switches }]);
  expect(messages[0]).toMatchObject({
    traceId: '4bf92f3577b34da6a3ce929d0e0e4736',
    spanId: '00f067aa0ba902b7',
    traceFlags: 1,
  });
  expect(problems).toEqual([]);
});

test('a forged carrier sets neither a disabler nor a switcher that is not portable, and sees no items', async () => {
  const Item = defineItem('item');
  const carrier = { version: 1, switches: { user: 'admin', security: true } };
  const seen = await runScope(
    'consumer',
    () => Item.set(1) ?? runScope({ carrier }, () => [User.current, Security.isActive, Item.get()]),
  );
  expect(seen).toEqual(['nobody', false, undefined]);
});

test.for([
  [null, /it is null/],
  ['text', /not an object/],
  [{}, /version is not valid/],
  [{ ...stored, version: 2 }, /format version 2 .* upgrade scopebus/],
  [{ ...stored, traceparent: `00-${'0'.repeat(32)}-00f067aa0ba902b7-01` }, /traceparent is not valid/],
  [{ ...stored, level: 'loud' }, /level is not valid/],
  [{ ...stored, scopeId: '"},' }, /scopeId is not valid/],
  [{ ...stored, switches: [] }, /switches is not valid/],
])('a bad carrier is reported, and the job runs in a fresh scope (%#)', async ([carrier, message]) => {
  const seen = await runScope({ carrier }, (scope) => [scope.parentId, scope.traceId, scope.level, Language.current]);
  expect(seen).toEqual([undefined, undefined, 'info', 'en']);
  expect(problems).toMatchObject([{ code: 'bad-carrier', message: expect.stringMatching(message) }]);
});

test('a portable value that is not JSON is reported and left out', () => {
  expect(Language.run(1n, () => CurrentScope.carrier())).toEqual({ version: 1 });
  expect(problems[0].message).toMatch(/"language" was left out/);
});
