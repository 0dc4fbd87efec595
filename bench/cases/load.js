import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { finish, options } from '../support/case.js';

// In a bare process, since the harness's own modules would load parts of Node for the contender.
const script = fileURLToPath(new URL('../partners/load.cjs', import.meta.url));
finish({ ms: Number(execFileSync(process.execPath, [script, options.way, ...options.names])) });
