/** Cuts text to `limit` characters and says how much is gone. It never splits a surrogate pair. */
export function truncate(text: string, limit: number): string {
  if (text.length <= limit) return text;
  const last = text.charCodeAt(limit - 1);
  const end = last >= 0xd800 && last <= 0xdbff ? limit - 1 : limit;
  // V8 makes a slice point into its source. Joining copies, which lets a huge source be collected.
  return [text.slice(0, end), `…[truncated ${text.length - end} characters]`].join('');
}

// biome-ignore lint/suspicious/noControlCharactersInRegex: these are the characters to remove
const CONTROLS = /[\u0000-\u001f\u007f-\u009f\u2028\u2029\u202a-\u202e\u2066-\u2069]/g;

export function escapeCharacter(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
}

/** Makes text safe for one line of a terminal: controls and direction overrides become visible escapes. */
export function printable(text: string): string {
  return text.replace(CONTROLS, (character) => (character === '\n' ? '\\n' : escapeCharacter(character)));
}

/** The message of whatever was thrown. */
export function reasonOf(thrown: unknown): string {
  try {
    return String((thrown as Error | undefined)?.message ?? thrown);
  } catch {
    return 'unknown error';
  }
}
