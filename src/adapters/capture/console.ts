import { copyData, copyError, isError } from '../../core/message/copy.js';
import type { Level } from '../../core/types/levels.js';
import { Capture, type CaptureOptions, callersFrame, type Line, uncaptured } from './calls.js';
import { patch } from './patch.js';

const LEVELS: Record<string, Level> = {
  trace: 'trace',
  debug: 'debug',
  log: 'info',
  info: 'info',
  warn: 'warn',
  error: 'error',
};

/**
 * Makes each console call inside a scope a message of that scope. Returns the undoing.
 *
 * @example
 * const undo = captureConsole({ internal: false });
 */
export function captureConsole(options: CaptureOptions = {}): () => void {
  const capture = new Capture('captureConsole', 'console', options);
  const undos = Object.entries(LEVELS).map(([method, level]) =>
    patch(console, method, (original, self, args) => {
      const frame = callersFrame();
      if (!frame) return Reflect.apply(original, self, args);
      const result = capture.prints(frame, level) ? uncaptured(() => Reflect.apply(original, self, args)) : undefined;
      capture.publish(frame, level, () => readCall(args));
      return result;
    }),
  );
  return () => {
    for (const undo of undos) undo();
  };
}

/** Objects become data and not text, where redaction would not reach their fields. */
function readCall(args: readonly unknown[]): Line {
  const rest = [...args];
  const error = args.find(isError);
  const words = typeof rest[0] === 'string' && rest.length > 1 ? [format(rest.shift() as string, rest)] : [];
  const objects: unknown[] = [];
  for (const value of rest) {
    if (Object(value) !== value) words.push(String(value));
    else if (value !== error) objects.push(value);
  }
  const text = words.length === 0 && error ? copyError(error).message : words.join(' ');
  return { text, error, data: objects.length > 1 ? objects : objects[0] };
}

/** Fills in the console's placeholders, and takes the values that it uses out of `values`. */
function format(template: string, values: unknown[]): string {
  return template.replace(/%[%sdifjoOc]/g, (placeholder) => {
    if (placeholder === '%%') return '%';
    if (values.length === 0) return placeholder;
    const value = values.shift();
    if (placeholder === '%c') return '';
    if (isError(value)) return copyError(value).message;
    if (Object(value) === value || placeholder === '%j') return String(JSON.stringify(copyData(value)));
    if (placeholder === '%i') return String(Number.parseInt(String(value), 10));
    return String(placeholder === '%d' || placeholder === '%f' ? Number(String(value)) : value);
  });
}
