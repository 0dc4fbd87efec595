// Stands in for runtime.ts on workerd and in Next.js's edge runtime.
import { AsyncLocalStorage } from 'node:async_hooks';
import type { Runtime } from '../types/runtime.js';
import { webRuntime } from './web.js';

export const runtime: Runtime = webRuntime(() => new AsyncLocalStorage());
