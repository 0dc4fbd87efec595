import { save } from './service';

test('saves', () => {
  expect(save(1)).toBe(1);
});
