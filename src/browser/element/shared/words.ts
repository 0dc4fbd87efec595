import type { RunScope, WireMessage } from '../../../protocol/wire.js';
import { DEFAULT_LABELS, type Label, type LabelName, type OwnNames } from './labels.js';

/** The nearest `lang`, looking out through shadow roots too. */
export function languageOf(element: Element): string {
  const marked = element.closest('[lang]');
  const { host } = element.getRootNode() as Partial<ShadowRoot>;
  return marked?.getAttribute('lang') || (host ? languageOf(host) : 'en');
}

interface Formats {
  readonly whole: Intl.NumberFormat;
  readonly exact: Intl.NumberFormat;
  readonly tenths: Intl.NumberFormat;
  readonly percent: Intl.NumberFormat;
  readonly clock: Intl.DateTimeFormat;
  readonly date: Intl.DateTimeFormat;
  readonly plurals: Intl.PluralRules;
  readonly tenthsPlurals: Intl.PluralRules;
}

/** Formats are slow to make, so the tags of a page share those of each language. */
const formats = new Map<string, Formats>();

function formatsOf(language: string): Formats {
  let found = formats.get(language);
  if (found) return found;
  const tenths = { minimumFractionDigits: 1, maximumFractionDigits: 1 };
  try {
    found = {
      whole: new Intl.NumberFormat(language),
      exact: new Intl.NumberFormat(language, { maximumSignificantDigits: 15 }),
      tenths: new Intl.NumberFormat(language, tenths),
      percent: new Intl.NumberFormat(language, { style: 'percent' }),
      clock: new Intl.DateTimeFormat(language, { timeStyle: 'medium', hourCycle: 'h23' }),
      date: new Intl.DateTimeFormat(language, { dateStyle: 'medium', timeStyle: 'short', hourCycle: 'h23' }),
      plurals: new Intl.PluralRules(language),
      tenthsPlurals: new Intl.PluralRules(language, tenths),
    };
  } catch {
    // Pages have `lang` values such as "en_US", which Intl refuses.
    found = formatsOf(language.includes('_') ? language.replaceAll('_', '-') : 'en');
  }
  formats.set(language, found);
  return found;
}

/** Each is told once, however many tags have it. */
const misspelt = new Set<string>();

type Labels<Extra extends string> = { readonly [Name in LabelName | Extra]?: Label | undefined } & OwnNames;

/** A job may use any name, also one that every object inherits. */
function lookUp<Value>(table: Readonly<Record<string, Value>> | undefined, name: string): Value | undefined {
  return table && Object.hasOwn(table, name) ? table[name] : undefined;
}

function formOf(label: Label, rules: Intl.PluralRules, count: number): string | undefined {
  return typeof label === 'string' ? label : (label[rules.select(count)] ?? label.other);
}

/** Labels, numbers and times in one language. `Extra` names the labels that `defaults` adds to the common ones. */
export class Words<Extra extends string = never> {
  readonly language: string;
  private readonly labels: Labels<Extra> | undefined;
  private readonly defaults: Labels<Extra>;
  private readonly formats: Formats;

  constructor(
    language: string,
    labels: Labels<NoInfer<Extra>> | undefined,
    defaults = DEFAULT_LABELS as Labels<NoInfer<Extra>>,
  ) {
    this.language = language;
    this.labels = labels;
    this.defaults = defaults;
    this.formats = formatsOf(language);
    for (const name in labels) {
      if (name in defaults || misspelt.has(name)) continue;
      misspelt.add(name);
      console.warn(`scopebus: there is no label "${name}"`);
    }
  }

  /** `count` picks the plural form. A name from a newer server, which has no label, is shown as it is. */
  say(name: LabelName | Extra, values: Record<string, string | number> = {}, tenths = false): string {
    const own = this.labels?.[name];
    const label = own ?? this.defaults[name] ?? name;
    // An English label needs English plurals, whatever the page's language.
    const rules = (own ? this.formats : formatsOf('en'))[tenths ? 'tenthsPlurals' : 'plurals'];
    const text = formOf(label, rules, Number(values.count));
    return String(text ?? name).replace(/\{(\w+)\}/g, (whole, key: string) => {
      const value = values[key] ?? whole;
      return typeof value === 'number' ? this.formats[tenths ? 'tenths' : 'whole'].format(value) : value;
    });
  }

  /** The words before a counter's number, the number, and the words after it. */
  counter(name: string, value: number): [string, string, string] {
    const label = lookUp(this.labels?.counters, name);
    const text = label && formOf(label, this.formats.plurals, value);
    const [before = '', after] = text ? String(text).split('{count}') : [name];
    const count = this.formats.whole.format(value);
    return after === undefined ? ['', count, ` ${before}`] : [before, count, after];
  }

  /** A message's text. The one text that scopebus writes itself has a label. */
  text({ code, text }: WireMessage): string {
    const name = code === 'scope.failed' ? /^(.*) failed$/s.exec(text)?.[1] : undefined;
    return name === undefined ? text : this.say('stepFailed', { name });
  }

  codeName(code: string | undefined): string | undefined {
    return code && lookUp(this.labels?.codes, code);
  }

  resultName(name: string): string {
    return lookUp(this.labels?.resultNames, name) ?? name;
  }

  /** With all its digits, but for the noise of binary fractions. */
  number(value: number): string {
    return this.formats[Number.isInteger(value) ? 'whole' : 'exact'].format(value);
  }

  /** A percentage, or a count while the total is unknown. It rounds down, so that 100% means done. */
  progress(progress: RunScope['progress']): string {
    if (!progress) return '';
    return progress.fraction === undefined
      ? this.formats.whole.format(Math.floor(progress.done))
      : this.formats.percent.format(Math.floor(progress.fraction * 100 + 1e-6) / 100);
  }

  clock(time: number, format: 'clock' | 'date' = 'clock'): string {
    return Number.isNaN(new Date(time).getTime()) ? '' : this.formats[format].format(time);
  }

  duration(milliseconds: number): string {
    if (milliseconds < 999.5) return this.say('milliseconds', { count: Math.max(0, Math.round(milliseconds)) });
    if (milliseconds < 59_950) return this.say('seconds', { count: milliseconds / 1000 }, true);
    const seconds = Math.round(milliseconds / 1000);
    const minutes = Math.floor(seconds / 60);
    return minutes < 60
      ? `${this.say('minutes', { count: minutes })} ${this.say('seconds', { count: seconds % 60 })}`
      : `${this.say('hours', { count: Math.floor(minutes / 60) })} ${this.say('minutes', { count: minutes % 60 })}`;
  }

  roughly(milliseconds: number): string {
    const seconds = Math.ceil(milliseconds / 1000);
    if (seconds < 90) return this.say('seconds', { count: seconds });
    return seconds < 5400
      ? this.say('minutes', { count: Math.round(seconds / 60) })
      : this.say('hours', { count: seconds / 3600 }, true);
  }
}
