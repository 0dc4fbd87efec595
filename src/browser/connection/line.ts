import { type ClientFrame, type SharingFrame, VERSION, WATCHES_PER_CONNECTION } from '../../protocol/wire.js';
import { type Call, type Caller, dial } from './dial.js';
import { BROKEN, type Endpoint, type Line, type Member } from './member.js';
import { takeTurns } from './turns.js';

const LINES = Symbol.for('scopebus.v1.linesByAddress');

/** The connections that take more watches. They are the page's, whichever bundle opened them. */
function openLines(): Map<string, Line[]> {
  const holder = globalThis as { [LINES]?: Map<string, Line[]> };
  holder[LINES] ??= new Map();
  return holder[LINES];
}

/** Puts a watch on the connection to its server, which is opened if there is none. */
export function join(endpoint: Endpoint, member: Member): void {
  const keys = ['transport', 'Socket', 'credentials'] as const;
  const lines = openLines().get(endpoint.address) ?? [];
  for (const line of lines) if (keys.every((key) => line[key] === endpoint[key]) && line.add(member)) return;
  openLines().set(endpoint.address, [...lines, openLine(endpoint, member)]);
}

function closeToOthers(line: Line): void {
  const others = openLines()
    .get(line.address)
    ?.filter((other) => other !== line);
  if (others?.length) openLines().set(line.address, others);
  else openLines().delete(line.address);
}

function encode(channel: number, frame: ClientFrame): string {
  return JSON.stringify({ v: VERSION, channel, ...frame });
}

/** A server that cannot share refuses a second watch. So over a WebSocket, the others wait for its answer to the first. */
function openLine(endpoint: Endpoint, first: Member): Line {
  const members = new Map<number, Member>();
  /** Undefined until the server has answered. */
  let sharing: boolean | undefined;
  let count = 0;
  let selected = 1;
  let probe = 0;
  /** The watches of the last request that have had no answer to it. */
  let unserved = new Set<number>();

  const requestOf = ([channel, member]: [number, Member]): string[] =>
    member.request().map((frame) => encode(channel, frame));
  const caller: Caller = {
    first() {
      const [entry] = members as unknown as [[number, Member]];
      selected = probe = entry[0];
      return requestOf(entry)[0] as string;
    },
    all() {
      unserved = new Set(members.keys());
      return [...members].flatMap(requestOf).join('\n');
    },
    receive,
    end,
  };
  let call: Call = dial(endpoint, caller);
  const turns = takeTurns(
    endpoint.address,
    () => call.close(),
    () => {
      // Another server may answer.
      sharing = undefined;
      probe = 0;
      call = dial(endpoint, caller);
    },
  );
  const line: Line = { ...endpoint, add };

  /** What the user asks for does not wait for the page's next turn. */
  function send(text: string): void {
    turns?.wake();
    call.send(text);
  }

  function add(member: Member): boolean {
    if (members.size >= WATCHES_PER_CONNECTION) return false;
    const channel = ++count;
    members.set(channel, member);
    member.seat = {
      send: (frame) => send(encode(channel, frame)),
      leave() {
        remove(channel);
        if (sharing && members.size > 0 && !call.isStream) call.send(encode(channel, { type: 'unwatch' }));
      },
    };
    requestOf([channel, member]).forEach(send);
    return true;
  }

  function remove(channel: number): Member | undefined {
    const member = members.get(channel);
    if (!member) return undefined;
    member.seat = undefined;
    members.delete(channel);
    unserved.delete(channel);
    if (members.size === 0) {
      closeToOthers(line);
      call.close();
      turns?.stop();
    }
    return member;
  }

  function greet(): void {
    sharing = true;
    if (call.isStream) return;
    if (!members.has(probe)) call.send(encode(probe, { type: 'unwatch' }));
    for (const entry of members) if (entry[0] !== probe) requestOf(entry).forEach(call.send);
  }

  function disband(): void {
    sharing = false;
    closeToOthers(line);
    for (const channel of [...members.keys()]) if (channel !== probe) openLine(endpoint, remove(channel) as Member);
  }

  function receive(text: string): void {
    const frame = parse(text);
    if (frame?.type === 'hello' || frame?.type === 'snapshot') call.expect(frame.heartbeat);
    if (frame?.type === 'close' && frame.channel === undefined) return end(frame.reason, frame.code, true);
    if (frame?.type === 'hello' && call.isStream) turns?.streaming();
    if (sharing === undefined) {
      // A WebSocket opens with one frame, and a watch that has rested may also want to cancel.
      const probing = !call.isStream && members.get(probe);
      if (probing) requestOf([probe, probing]).slice(1).forEach(call.send);
      if (frame?.type === 'hello') return greet();
      if (call.isStream) return end('bad frame', 1002);
      disband();
    }
    if (frame?.type === 'snapshot' || frame?.type === 'runs') unserved.delete(selected);
    if (frame?.type === 'select') selected = frame.channel;
    else if (frame?.type === 'close') remove(frame.channel as number)?.end(frame.reason, frame.code, Math.random());
    else if (frame?.type === 'hello' || frame?.type === 'heartbeat') return;
    else if (members.has(selected)) members.get(selected)?.receive(frame);
    // A stream cannot be told that a watch has gone, so it is asked for anew once that watch costs something.
    else if (call.isStream) call.send('');
    if (members.size > 0 && unserved.size === 0 && frame?.type !== 'update' && frame?.type !== 'select')
      turns?.served();
  }

  function end(reason: string, code: number, forAll = false): void {
    // From a server that cannot share, a refusal is meant for the first watch alone.
    if (sharing === undefined && code >= 4000 && probe && !forAll) {
      disband();
      // Such a server knows no feeds, nor their tokens. In a rolling deploy, the next one may.
      const [asked] = members.get(probe)?.request() ?? [];
      const needsFeeds = asked?.type === 'feed' || (asked?.type === 'watch' && asked.run);
      if (needsFeeds && (code === 4400 || code === 4401)) return end('the server has no feeds', BROKEN);
    }
    const jitter = Math.random();
    closeToOthers(line);
    for (const channel of [...members.keys()]) remove(channel)?.end(reason, code, jitter);
  }

  add(first);
  return line;
}

type Known = SharingFrame | { type: 'heartbeat' | 'update' | 'runs' } | { type: 'snapshot'; heartbeat: number };

function parse(text: string): Known | undefined {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
