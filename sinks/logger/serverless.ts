import { runtime } from '../../src/core/for-sinks.js';

/** Set by Lambda (and so Netlify), Vercel, Cloud Run, Google's Cloud Functions and Azure Functions. */
const SIGNS = ['AWS_LAMBDA_FUNCTION_NAME', 'VERCEL', 'K_SERVICE', 'FUNCTION_TARGET', 'FUNCTIONS_WORKER_RUNTIME'];

/** Whether the host may freeze the process once a handler has answered. */
export function mayFreeze(): boolean {
  return SIGNS.some((name) => runtime.environment(name));
}
