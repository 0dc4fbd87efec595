import { defineSwitcher, type Switcher } from 'scopebus';

const once = globalThis as { currency?: Switcher<string> };
once.currency ??= defineSwitcher('currency', { default: 'USD', portable: true });

export const Currency = once.currency;
