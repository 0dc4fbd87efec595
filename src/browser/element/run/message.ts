import type { RunMessage } from '../../../protocol/reducer.js';
import { make } from '../shared/dom.js';
import type { Words } from '../shared/words.js';

const written = new WeakMap<RunMessage, string>();

export function showJson(value: unknown): string {
  return typeof value === 'string' ? value : JSON.stringify(value, undefined, 2);
}

function showError({ name, message, stack, ...rest }: NonNullable<RunMessage['error']>): string {
  const head = [name, message].filter(Boolean).join(': ');
  const text = typeof stack === 'string' && stack.includes(head) ? stack : [head, stack].filter(Boolean).join('\n');
  return Object.keys(rest).length > 0 ? `${text}\n${showJson(rest)}` : text;
}

/** A message's exposed error and data as text. It is kept, since each key of a search asks again. */
export function detailsOf(message: RunMessage): string {
  const { error, data } = message;
  if (!error && data === undefined) return '';
  let text = written.get(message);
  if (text === undefined) {
    text = [error && showError(error), data !== undefined && showJson(data)].filter(Boolean).join('\n');
    written.set(message, text);
  }
  return text;
}

export function makeRow(message: RunMessage, words: Words, opened: WeakSet<RunMessage>): HTMLElement {
  const { level, time, code } = message;
  const text = words.text(message);
  const row = make('li', { 'data-level': level, part: 'message' });
  const cells = [
    make('span', { class: 'time' }, words.clock(time)),
    make('span', { class: 'level' }, words.say(level)),
    make('span', { class: text.trim().includes('\n') ? 'text lines' : 'text', dir: 'auto' }, text),
  ];
  const details = detailsOf(message);
  if (!details) {
    row.className = 'line';
    row.append(...cells);
    return row;
  }
  const body = make('pre', { part: 'details', dir: 'ltr' }, code ? `${code}\n${details}` : details);
  const box = make('details', {}, make('summary', { class: 'line' }, ...cells), body);
  box.open = opened.has(message);
  box.ontoggle = () => (box.open ? opened.add(message) : opened.delete(message));
  row.append(box);
  return row;
}

function logLine({ time, level, code, text }: RunMessage): string {
  return `${new Date(time).toJSON()} ${level.padEnd(5)} ${code ? `[${code}] ` : ''}${text}`;
}

/** Further lines are indented and control characters spelt out, so that no text can pass for another message. */
export function logText(messages: readonly RunMessage[], lineOf = logLine): string {
  const lines = messages.map((message) => {
    const head = lineOf(message);
    const details = detailsOf(message);
    const whole = (details ? `${head}\n${details}` : head)
      .replace(/\r\n|[\n\r\u2028\u2029]/g, '\n    ')
      .replace(/(?![\n\t])\p{Cc}/gu, (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, '0')}`);
    return `${whole}\n`;
  });
  return lines.join('');
}
