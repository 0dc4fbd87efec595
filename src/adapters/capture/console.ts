import type { Level } from '../../core/types/levels.js';
import { Capture, type CaptureOptions, callersFrame, type Line, uncaptured } from './calls.js';
import { readCall, readTable } from './console-call.js';
import { patch } from './patch.js';

/** The console's other methods, such as `assert` and `count`, call one of these. */
const METHODS: Record<string, [Level, (args: readonly unknown[]) => Line]> = {
  trace: ['trace', readCall],
  debug: ['debug', readCall],
  log: ['info', readCall],
  info: ['info', readCall],
  warn: ['warn', readCall],
  error: ['error', readCall],
  dir: ['info', ([value]) => readCall([value])],
  dirxml: ['info', readCall],
  table: ['info', readTable],
};

/**
 * Makes each console call inside a scope a message of that scope. Returns the undoing.
 *
 * @example
 * const undo = captureConsole({ internal: false });
 */
export function captureConsole(options: CaptureOptions = {}): () => void {
  const capture = new Capture('captureConsole', 'console', options);
  const methods = Object.entries(METHODS).filter(([method]) => method in console);
  const undos = methods.map(([method, [level, read]]) =>
    patch(console, method, (original, self, args) => {
      const frame = callersFrame();
      if (!frame) return Reflect.apply(original, self, args);
      const result = capture.prints(frame, level) ? uncaptured(() => Reflect.apply(original, self, args)) : undefined;
      capture.publish(frame, level, () => read(args));
      return result;
    }),
  );
  return () => {
    for (const undo of undos) undo();
  };
}
