import { settleTallies } from '../../../src/core/for-sinks.js';
import { exit } from '../exit.js';
import { Signals } from './signals.js';

export function hookExit(): void {
  if (exit.hooked) return;
  exit.hooked = true;
  const signals = new Signals(writeAll);
  exit.unwritten.onAdd = () => signals.listen();
  if (exit.unwritten.size > 0) signals.listen();
  // In front, since a listener that throws stops those behind it.
  process.prependListener('exit', writeAll);
  // `Deno.exit` and an uncaught error on Deno do not go through `process`.
  if ('Deno' in globalThis) {
    addEventListener('unload', writeAll);
    for (const event of ['error', 'unhandledrejection']) addEventListener(event, writeSoFar);
  }
}

/** The app may yet handle the error, and go on. */
function writeSoFar(): void {
  const { begun } = exit;
  writeAll();
  exit.begun = begun;
}

function writeAll(): void {
  exit.begun = true;
  for (const holder of exit.unwritten) {
    try {
      holder.writeAtExit();
    } catch {
      // One broken destination must change neither the exit status nor what the others write.
    }
  }
  settleTallies();
}

/** How long an exiting process waits for a destination that makes no headway, in milliseconds. */
const PATIENCE = 2000;
const PAUSE = 5;

/** Blocks until `done`, since an exiting process has no event loop. Returns false if it gave up. */
export function waitAtExit(done: () => boolean): boolean {
  for (let waited = 0; !done(); waited += PAUSE) {
    if (waited >= PATIENCE) return false;
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, PAUSE);
  }
  return true;
}
