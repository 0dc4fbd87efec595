// Express keeps the pattern that a router was mounted at only from 5.3 on. Before that, it has to be
// worked out from what the pattern was compiled to. Whatever is in doubt gives no template.

type Matcher = (path: string) => false | { path: string; params: Record<string, unknown> };

export interface Layer {
  readonly name?: string;
  readonly route?: unknown;
  readonly handle?: unknown;
  /** Express 4. */
  readonly regexp?: RegExp;
  readonly keys?: readonly { name: string | number }[];
  /** Express 5. */
  readonly slash?: boolean;
  readonly matchers?: readonly Matcher[];
  readonly rawPath?: unknown;
}

export interface Mount {
  readonly template: string;
  /** How much of the address it takes. */
  readonly length: number;
}

export function matchMount(layer: Layer, url: string): Mount | undefined {
  if (layer.slash) return { template: '', length: 0 };
  try {
    const found = layer.matchers ? byMatchers(layer, url) : byRegExp(layer, url);
    return found && { template: found.template.replace(/\/$/, ''), length: found.text.replace(/\/$/, '').length };
  } catch {
    // A matcher throws on a parameter that it cannot decode.
    return undefined;
  }
}

interface Found {
  readonly template: string;
  readonly text: string;
}

function byMatchers({ matchers = [], rawPath }: Layer, url: string): Found | undefined {
  for (const [index, matcher] of matchers.entries()) {
    if (matcher.name === 'regexpMatcher') continue;
    const match = matcher(url);
    if (!match) continue;
    const template = rawPath === undefined ? probe(matcher, match.path, match.params) : [rawPath].flat()[index];
    return typeof template === 'string' ? { template, text: match.path } : undefined;
  }
  return undefined;
}

const MARK = '~scopebus~';

/** A segment is a parameter if the matcher hands back what is put in its place. */
function probe(matcher: Matcher, text: string, params: Record<string, unknown>): string | undefined {
  const segments = text.split('/');
  const unplaced = new Set(Object.keys(params));
  const parts = segments.map((segment, index) => {
    const match = matcher(segments.with(index, MARK).join('/'));
    const name = match && Object.keys(match.params).find((key) => match.params[key] === MARK);
    if (name && unplaced.delete(name)) return `:${name}`;
    // Matching ignores case by default, and a client must not be able to make up templates.
    const lower = segment.toLowerCase();
    return matcher(segments.with(index, lower).join('/')) ? lower : segment;
  });
  return unplaced.size === 0 ? parts.join('/') : undefined;
}

const END = '\\/?(?=\\/|$)';

/** A parameter, in the forms that path-to-regexp 0.1 has given it, or a wildcard. */
const PARAMETER = /\(\?:(\\\/)?(\\\.)?\((?:\(\?:\(\?![^()]*\)[^()]*\)\+\?|[^()]*)\)\)(\?)?|\(\.\*\)/g;

const decompiled = new WeakMap<Layer, { regexp: RegExp; template: string }[]>();

function byRegExp(layer: Layer, url: string): Found | undefined {
  const patterns = decompiled.get(layer) ?? decompile(layer);
  decompiled.set(layer, patterns);
  for (const { regexp, template } of patterns) {
    const text = regexp.exec(url)?.[0];
    if (text !== undefined) return { template, text };
  }
  return undefined;
}

/** One pattern for each path of the mount. */
function decompile({ regexp, keys = [] }: Layer): { regexp: RegExp; template: string }[] {
  if (!regexp?.source.startsWith('^') || !regexp.source.endsWith(END)) return [];
  const names = keys.map(({ name }) => name);
  const sources = regexp.source.slice(1, -END.length).split(`${END}|^`);
  // A character of regular expressions that is neither escaped nor in a parameter.
  if (sources.some((source) => /[\\()[\]{}|?*+^$]/.test(source.replace(PARAMETER, '').replace(/\\\W/g, '')))) return [];
  return sources.map((source) => ({
    regexp: new RegExp(`^${source}${END}`, regexp.flags),
    template: source
      .replace(PARAMETER, (group, slash = '', dot = '', optional = '') => {
        const name = names.shift();
        return group === '(.*)' ? '*' : `${slash}${dot}:${name}${optional}`;
      })
      .replace(/\\(\W)/g, '$1'),
  }));
}
