import { createHash } from 'node:crypto';
import { CLOSING } from '../store.js';

export interface Script {
  readonly source: string;
  readonly sha: string;
}

function script(source: string): Script {
  return { source, sha: createHash('sha1').update(source).digest('hex') };
}

// A stream entry's id is the position of its last message, so positions need no index.

/** Swaps the record, appends and trims history, renews the expiry and notifies, as one atomic step. */
export const COMMIT: Script = script(`
local run, log = KEYS[1], KEYS[2]
local expected, tag, record, ttl, from, to, text, floor, maxBytes, channel, notice, cancelChannel, id = unpack(ARGV)
if (redis.call('HGET', run, 'tag') or '') ~= expected then return 0 end
if expected == '' then redis.call('DEL', log) end
if text ~= '' then
  redis.call('XADD', log, to .. '-0', 'from', from, 'messages', text)
  local bytes = redis.call('HINCRBY', run, 'bytes', #text)
  while bytes > tonumber(maxBytes) or tonumber(floor) > 0 do
    local oldest = redis.call('XRANGE', log, '-', bytes > tonumber(maxBytes) and '+' or floor, 'COUNT', 1)[1]
    if not oldest then break end
    redis.call('XTRIM', log, 'MAXLEN', redis.call('XLEN', log) - 1)
    bytes = redis.call('HINCRBY', run, 'bytes', -#oldest[2][4])
  end
end
redis.call('HSET', run, 'tag', tag, 'record', record)
redis.call('PEXPIRE', run, ttl)
redis.call('PEXPIRE', log, ttl)
if notice ~= '' then redis.call('PUBLISH', channel, notice .. text .. '${CLOSING}') end
if cancelChannel ~= '' then redis.call('PUBLISH', cancelChannel, id) end
return 1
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
