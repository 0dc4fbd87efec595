import type { Message, SinkObject } from '../../src/core/for-sinks.js';
import { check, checkKeys, checkLevel, type FilterOption, type Level, readFilter } from '../../src/core/for-sinks.js';
import { LiveView } from './live-view.js';
import { inColor, noColor } from './paint.js';
import { PlainView } from './plain-view.js';
import { Screen, type TerminalStream } from './screen.js';

export interface TerminalOptions extends FilterOption {
  /** stdout by default. */
  stream?: TerminalStream;
  /** Overrides the scope's level. */
  level?: Level;
}

/**
 * Draws a live tree with progress bars on a TTY, and prints plain lines anywhere else.
 *
 * @example
 * await runScope({ name: 'import', sinks: [terminalSink()] }, job);
 */
export function terminalSink(options: TerminalOptions = {}): SinkObject {
  checkKeys('terminalSink', options, ['stream', 'level', 'filter']);
  const { stream = process.stdout, level } = options;
  checkLevel('terminalSink', level);
  check(
    'terminalSink',
    typeof stream?.write === 'function' && typeof stream.on === 'function',
    'stream',
    'a writable stream',
    stream,
  );
  const accepts = readFilter('terminalSink', options);
  const live = stream.isTTY === true && process.env.TERM !== 'dumb';
  const paint = live && !process.env.NO_COLOR ? inColor : noColor;
  const View = live ? LiveView : PlainView;
  const view = new View(new Screen(stream), paint);
  const show = view.write.bind(view);
  const write = (message: Message): void => {
    if (!message.printed && (!accepts || accepts(message))) show(message);
  };
  return Object.assign(view, { level, write });
}
