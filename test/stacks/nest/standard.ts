import { CurrentScope, collect } from 'scopebus';
import { Scoped } from 'scopebus/nest';

class Sums {
  base = 1;

  @Scoped<number>({ attributes: (amount) => ({ amount }) })
  add(amount: number): number {
    CurrentScope.info('Adding');
    return this.base + amount;
  }
}

void collect(() => console.log(new Sums().add(2), Sums.prototype.add.length)).then(({ messages }) =>
  console.log(messages[0].scope?.name, messages[0].attributes?.amount),
);
