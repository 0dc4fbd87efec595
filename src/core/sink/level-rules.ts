// The levels that an operator gives to scopes by their names: `configure({ levels })` and SCOPEBUS_LEVEL.
import { check, isRecord, show } from '../base/checks.js';
import { report } from '../context/problems.js';
import { shared } from '../context/store.js';
import type { LevelRules, RuleSource } from '../contract.js';
import { runtime } from '../runtime.js';
import { checkLevel, type Level, RANK, readLevel } from '../types/levels.js';

type Rule = readonly [pattern: string, level: Level];

/** A tree of the patterns' characters, so that a look-up costs the same for any number of rules. */
class Patterns {
  private readonly next: (Patterns | undefined)[] = [];
  private exact: Level | undefined;
  private below: Level | undefined;

  static of(rules: readonly Rule[], anyCase: boolean): Patterns | undefined {
    const root = new Patterns();
    for (const [pattern, level] of rules) {
      let node = root;
      for (const unit of pattern.replace(/\*$/, '').split('')) {
        const child = node.next[unit.charCodeAt(0)] ?? new Patterns();
        const spellings = anyCase ? [unit, unit.toLowerCase(), unit.toUpperCase()] : [unit];
        for (const spelling of spellings) if (spelling.length === 1) node.next[spelling.charCodeAt(0)] = child;
        node = child;
      }
      node[pattern.endsWith('*') ? 'below' : 'exact'] = level;
    }
    return rules.length > 0 ? root : undefined;
  }

  longestMatch(name: string): Level | undefined {
    let node: Patterns | undefined = this;
    let level = this.below;
    for (let index = 0; index < name.length; index++) {
      node = node.next[name.charCodeAt(index)];
      if (node === undefined) return level;
      level = node.below ?? level;
    }
    return node.exact ?? level;
  }
}

export function compileRules(source: RuleSource): LevelRules {
  const fromVariable = Patterns.of(source.variable, true);
  const configured = Patterns.of(source.configured, false);
  return { source, levelFor: (name) => fromVariable?.longestMatch(name) ?? configured?.longestMatch(name) };
}

function isPattern(pattern: string): boolean {
  return pattern !== '' && !pattern.slice(0, -1).includes('*');
}

/** Checks the option `levels`. */
export function readRules(where: string, levels: unknown): Rule[] {
  const usable = isRecord(levels) && !(Symbol.iterator in levels);
  check(where, usable, 'levels', 'a plain object with a level for each scope name', levels);
  return Object.entries(levels).flatMap(([pattern, level]): Rule[] => {
    check(where, isPattern(pattern), 'each name in levels', 'a scope name, or its start and a last *', pattern);
    checkLevel(`${where}, in levels for ${show(pattern)}`, level);
    return level ? [[pattern, level]] : [];
  });
}

/** People type it, so spaces, letter case, empty entries and the quotes that some env files keep do not count. */
function parseVariable(text: string): Pick<RuleSource, 'root' | 'variable'> {
  let root: Level | undefined;
  const variable: Rule[] = [];
  const unquoted = text.trim().replace(/^(["'])(.*)\1$/s, '$2');
  for (const entry of unquoted.split(',').filter((part) => part.trim() !== '')) {
    const split = entry.lastIndexOf('=');
    const [pattern, word] = [entry.slice(0, Math.max(split, 0)).trim(), entry.slice(split + 1).trim()];
    const level = readLevel(word);
    if (!level) throw new Error(`${show(word)} is none of the levels ${Object.keys(RANK).join(', ')}`);
    if (split === -1) root = level;
    else if (isPattern(pattern) && !pattern.includes('=')) variable.push([pattern, level]);
    else throw new Error(`${show(pattern)} is neither a scope name nor its start and a last *; commas divide rules`);
  }
  return { root, variable };
}

let reportedText = '';

/** Reads the variable again, since an app may load its env file after its first push. */
export function setRules(configured: readonly Rule[] = shared.rules?.source.configured ?? []): LevelRules {
  const text = runtime.environment('SCOPEBUS_LEVEL') ?? '';
  try {
    shared.rules = compileRules({ ...parseVariable(text), configured });
  } catch (error) {
    shared.rules = compileRules({ variable: [], configured });
    const first = text !== reportedText;
    reportedText = text;
    if (first) report('bad-level', `SCOPEBUS_LEVEL=${show(text)} is ignored`, error);
  }
  return shared.rules;
}

export function rulesInForce(): LevelRules {
  return shared.rules ?? setRules();
}
