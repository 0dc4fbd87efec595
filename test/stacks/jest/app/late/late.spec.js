import { save } from '../service/service';

test('leaves work that logs after the environment is gone', () => {
  globalThis.afterTeardown(() => save('late'));
  expect(save(1)).toBe(1);
});
