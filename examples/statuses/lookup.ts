// The library's own queue. It looks up all waiting SKUs at once, and so calls back in the context of whoever asked first.

const CATALOGUE = new Set(['A-1', 'A-2', 'B-1']);
const waiting: (() => void)[] = [];

export function lookUp(sku: string, callback: (known: boolean) => void): void {
  if (waiting.push(() => callback(CATALOGUE.has(sku))) > 1) return;
  setTimeout(() => {
    for (const answer of waiting.splice(0)) answer();
  }, 5);
}
