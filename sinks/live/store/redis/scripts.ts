import { createHash } from 'node:crypto';
import { CLOSING } from '../store.js';

export interface Script {
  readonly source: string;
  readonly sha: string;
}

function script(source: string): Script {
  return { source, sha: createHash('sha1').update(source).digest('hex') };
}

/**
 * A primary takes a new replication id when it starts or is promoted, which are the times when it can have lost writes.
 * Asked inside the script, it is that of the very node that holds the run. It is empty where INFO is not allowed.
 */
const LIFE = `
local function info(section)
  local text = redis.pcall('INFO', section)
  return type(text) == 'string' and text or ''
end
local replication = info('replication')
local life = string.match(replication, 'master_replid:(%x+)') or ''
local function restarted(written)
  return life ~= '' and written and written ~= '' and written ~= life
end`;

/** A script, since a cluster client sends those to a primary whatever its `scaleReads`. */
export const INSPECT: Script = script(`${LIFE}
if string.find(replication, 'master_link_status:down', 1, true) then
  return redis.error_reply('READONLY This Redis is a replica that has lost its primary')
end
local found = { redis.call('HGET', KEYS[1], 'record'), redis.call('HGET', KEYS[1], 'life') }
if found[1] then return { found[1], restarted(found[2]) and 1 or 0, -1 } end
return { '', 0, tonumber(string.match(info('server'), 'uptime_in_seconds:(%d+)')) or -1 }
`);

// A stream entry's id is the position of its last message, so positions need no index.

/** What `COMMIT` answers, with nothing done, when it was sent no listings and a feed turns out to listen. */
export const FEED_LISTENS = 'feed';

/**
 * For each of its runs: swaps the record, appends and trims history, renews the expiry and notifies, as one atomic step.
 * It answers with how many heard its listings, or -1 if it had none, and then with 1, 0 or an error's text for each run.
 * Redis checks `maxmemory` only at a script's first write, so for a new run that must be one that takes memory.
 */
export const COMMIT: Script = script(`${LIFE}
local prefix, maxBytes, heard = ARGV[1], tonumber(ARGV[2]), -1
local function announce(listing)
  local count = redis.pcall('PUBLISH', prefix .. 'listings', listing)
  return type(count) == 'number' and count or 0
end
if ARGV[3] == '1' and announce('') > 0 then return '${FEED_LISTENS}' end

local function commit(run, log, id, head, record, text, notice, listing)
  local ttl, from, to, floor, sameEpoch, cancel, deleted, tag, expected =
    string.match(head, '^(%S+) (%S+) (%S+) (%S+) (.)(.)(.) (%S+) (.*)$')
  if (redis.call('HGET', run, 'tag') or '') ~= expected then return 0 end
  if sameEpoch == '1' and restarted(redis.call('HGET', run, 'life')) then return 0 end
  if expected == '' or deleted == '1' then
    redis.call('HSET', run, 'bytes', 0)
    redis.call('DEL', log)
  end
  if text ~= '' then
    redis.call('XADD', log, to .. '-0', 'from', from, 'messages', text)
    -- The stream can be evicted without the hash that holds its size.
    if redis.call('XLEN', log) == 1 then redis.call('HSET', run, 'bytes', 0) end
    local bytes = redis.call('HINCRBY', run, 'bytes', #text)
    while bytes > maxBytes or tonumber(floor) > 0 do
      local oldest = redis.call('XRANGE', log, '-', bytes > maxBytes and '+' or floor, 'COUNT', 1)[1]
      if not oldest then break end
      redis.call('XTRIM', log, 'MAXLEN', redis.call('XLEN', log) - 1)
      bytes = redis.call('HINCRBY', run, 'bytes', -#oldest[2][4])
    end
  end
  redis.call('HSET', run, 'tag', tag, 'record', record, 'life', life)
  redis.call('PEXPIRE', run, ttl)
  redis.call('PEXPIRE', log, ttl)
  if notice ~= '' then redis.call('PUBLISH', prefix .. '{' .. id .. '}:updates', notice .. text .. '${CLOSING}') end
  if cancel == '1' then redis.call('PUBLISH', prefix .. 'cancel', id) end
  if listing ~= '' then heard = announce(listing) end
  return 1
end

local packed, at, nul = ARGV[4], 1, string.char(0)
local function part()
  local start = at
  at = string.find(packed, nul, start, true) + 1
  return string.sub(packed, start, at - 2)
end

local answers = { 0 }
for n = 1, #KEYS / 2 do
  -- One run's failure must not fail those that happen to share its call.
  local ok, answer = pcall(commit, KEYS[2 * n - 1], KEYS[2 * n], part(), part(), part(), part(), part(), part())
  if not ok then
    answer = type(answer) == 'table' and answer.err or tostring(answer)
    -- This one is about the server, which has then written nothing, and the connection acts on it.
    if string.find(answer, 'READONLY', 1, true) then return redis.error_reply(answer) end
  end
  answers[n + 1] = answer
end
answers[1] = heard
return answers
`);

/** XRANGE can stop after a number of entries, but not of bytes. */
export const HISTORY: Script = script(`
local start, room, found = ARGV[1], tonumber(ARGV[2]), {}
while true do
  local entries = redis.call('XRANGE', KEYS[1], start, '+', 'COUNT', 8)
  for _, entry in ipairs(entries) do
    found[#found + 1] = { entry[1], entry[2][2], entry[2][4] }
    room = room - #entry[2][4]
    if room <= 0 then return found end
    start = '(' .. entry[1]
  end
  if #entries < 8 then return found end
end
`);

export const RECORD: Script = script(`return redis.call('HGET', KEYS[1], 'record')`);

/**
 * An index is a pair of keys: the ids in their own order, and by when they may go. The scripts that write get the same
 * first keys: the ids of each of the three outcomes, the index of open runs, and that of all. The terms of the open runs
 * stay when a run moves to its outcome, and so name every run that has been filed by status.
 */
const INDEXES = `
local OPEN, ALL, now = 4, 6, ARGV[1]
local function prune(at, most)
  local old = redis.call('ZRANGEBYSCORE', KEYS[at + 1], '-inf', now, 'LIMIT', 0, most)
  for key = at == OPEN and 1 or at, #old > 0 and at + 1 or 0 do redis.call('ZREM', KEYS[key], unpack(old)) end
  return #old == most
end
local function renew(at, from)
  local last = redis.call('ZREVRANGE', KEYS[at + 1], 0, 0, 'WITHSCORES')[2]
  for key = from or at, last and at + 1 or 0 do redis.call('PEXPIRE', KEYS[key], string.format('%d', last - now)) end
end`;

/** Adds a run to the open runs, to all, and to the indexes that follow. Then it announces the run, if given a listing. */
export const INDEX: Script = script(`${INDEXES}
local id, term, channel, listing = ARGV[2], ARGV[3], ARGV[4], ARGV[5]
for at = OPEN, #KEYS, 2 do
  redis.call('ZADD', KEYS[at], 0, id)
  redis.call('ZADD', KEYS[at + 1], term, id)
  prune(at, 10)
  renew(at)
end
if listing ~= '' then redis.pcall('PUBLISH', channel, listing) end
`);

/** Takes runs out of the open ones. Each id is followed by the number of its outcome's key, or by 0 if it has gone. */
export const SETTLE: Script = script(`${INDEXES}
for at = 2, #ARGV, 2 do
  local outcome = KEYS[tonumber(ARGV[at + 1])]
  if redis.call('ZREM', KEYS[OPEN], ARGV[at]) == 1 and outcome then redis.call('ZADD', outcome, 0, ARGV[at]) end
end
renew(OPEN, 1)
`);

/**
 * Files as open the runs that an earlier release has indexed, of which there are none if the two counts agree. It does
 * one batch from the bound in ARGV[2], and answers with the bound to go on from, if there is more to do.
 */
export const ADOPT: Script = script(`${INDEXES}
if prune(OPEN, 500) or prune(ALL, 500) then return ARGV[2] end
local missing = redis.call('ZCARD', KEYS[ALL]) - redis.call('ZCARD', KEYS[OPEN + 1])
if missing == 0 then return false end
local ids = redis.call('ZREVRANGEBYLEX', KEYS[ALL], ARGV[2], '-', 'LIMIT', 0, 500)
for _, id in ipairs(ids) do
  -- This reads a score without ZSCORE, which an existing ACL user lacks.
  local term = redis.call('ZADD', KEYS[ALL + 1], 'XX', 'INCR', 0, id)
  if term and redis.call('ZADD', KEYS[OPEN + 1], 'NX', term, id) == 1 then
    redis.call('ZADD', KEYS[OPEN], 0, id)
    missing = missing - 1
    if missing == 0 then break end
  end
end
renew(OPEN)
return missing ~= 0 and #ids == 500 and '(' .. ids[500]
`);

/**
 * Reads the highest ids that are in one of the first ARGV[3] keys and in each of the others, by letting each skip ahead
 * to where the last one stands. It answers with the bound to go on from, which is empty at the end, and the ids.
 */
export const IDS: Script = script(`
local bound, most, either, found = ARGV[1], tonumber(ARGV[2]), tonumber(ARGV[3]), {}
if #KEYS == 1 then
  found = redis.call('ZREVRANGEBYLEX', KEYS[1], bound, '-', 'LIMIT', 0, most)
  return { #found == most and '(' .. found[most] or '', found }
end
local function highest(from, to)
  local best
  for key = from, to do
    local id = redis.call('ZREVRANGEBYLEX', KEYS[key], bound, '-', 'LIMIT', 0, 1)[1]
    if id and (not best or id > best) then best = id end
  end
  return best
end
for _ = 1, 500 do
  local first, id
  for key = either, #KEYS do
    id = highest(key == either and 1 or key, key)
    if not id then return { '', found } end
    first, bound = first or id, '[' .. id
  end
  if id == first then
    found[#found + 1], bound = id, '(' .. id
    if #found == most then break end
  end
end
return { bound, found }
`);
