import { check, checkCount, checkKeys, checkOptional } from '../../src/core/for-sinks.js';
import type { Limits } from './limits.js';
import type { FeedGrant } from './serve/tokens.js';
import { readTags } from './store/query.js';
import type { FeedTokenOptions, TokenOptions } from './types.js';

export function readRights(
  where: string,
  options: TokenOptions,
  limits: Limits,
  otherKeys: readonly string[] = [],
): { expires: number; cancel: boolean } {
  checkKeys(where, options, ['cancel', 'ttl', ...otherKeys]);
  const { cancel = false, ttl = limits.tokenTtl } = options;
  checkOptional(where, 'cancel', cancel, 'boolean');
  checkCount(where, 'ttl', ttl);
  return { expires: Date.now() + ttl, cancel };
}

/** No tags would cover every run, so that has to be asked for by name and can never be an accident. */
export function readFeedGrant(options: FeedTokenOptions, limits: Limits): FeedGrant {
  const where = 'runs.feedToken';
  const rights = readRights(where, options, limits, ['tags', 'all']);
  checkOptional(where, 'all', options.all, 'boolean');
  const tags = readTags(where, options.tags);
  if (options.all) check(where, options.tags === undefined, 'tags', 'left out with all: true', options.tags);
  else if (tags.length === 0)
    throw new TypeError(`${where}: give at least one tag, or all: true for a token that sees every run`);
  return { ...rights, tags };
}
