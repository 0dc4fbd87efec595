// Over HTTP/1.1 a browser has six connections to a host, for all its pages and for the app's own requests. So one
// page keeps a stream open, and the others take turns: they catch up, hang up and rest.

const VISIBLE_REST = 1000;
const HIDDEN_REST = 5000;
/** A long history comes in several frames, so a turn goes on for this long after one. */
const LINGER = 100;
/** How long a turn waits for its watches to be served. It doubles while that is too short. */
const PATIENCE = 1000;

/** A page that is stored for Back, or frozen, would keep its connection and could not be asked for it. */
const LEAVING = ['pagehide', 'freeze'];
const EVENTS = [...LEAVING, 'pageshow', 'resume', 'visibilitychange', 'focus', 'blur'];
const PAGE = Math.random();

export interface Turns {
  /** A stream has answered. */
  streaming(): void;
  /** Every watch has had an answer to its request. */
  served(): void;
  /** There is something to ask, so a rest ends and a turn goes on. */
  wake(): void;
  stop(): void;
}

/** Decides when a page does without its connection. Outside a browser, it never does. */
export function takeTurns(address: string, hangUp: () => void, redial: () => void): Turns | undefined {
  if (!globalThis.location || !globalThis.addEventListener) return undefined;
  // A worker has none.
  const page = globalThis.document as Document | undefined;
  const { origin } = new URL(address.replace('ws', 'http'));
  let others: BroadcastChannel | undefined;
  let state: 'dialling' | 'holding' | 'yielding' | 'resting' = 'dialling';
  let isServed = false;
  let patience = PATIENCE;
  let timer: ReturnType<typeof setTimeout> | undefined;
  let linger: ReturnType<typeof setTimeout> | undefined;

  /** Pages of other origins cannot hear each other, but only one of them has the focus. */
  const mayHold = (): boolean | undefined =>
    !page?.hidden && (page?.hasFocus() || (origin === globalThis.origin && !!others));
  const claim = (): void => others?.postMessage([PAGE, page?.hasFocus()]);

  function enter(next: typeof state): void {
    state = next;
    clearTimeout(timer);
    clearTimeout(linger);
  }

  function leave(): void {
    enter('resting');
    // A message would also cost a stored page its place in the back/forward cache.
    others?.close();
    others = undefined;
  }

  function rest(): void {
    leave();
    hangUp();
    // The timers of a stored or frozen page stand still.
    timer = setTimeout(wake, (page?.hidden ? HIDDEN_REST : VISIBLE_REST) * (1 - Math.random() / 4));
  }

  function awaitAnswers(): void {
    isServed = false;
    clearTimeout(linger);
  }

  function wake(): void {
    awaitAnswers();
    if (state !== 'resting') return;
    enter('dialling');
    redial();
  }

  function served(): void {
    isServed = true;
    patience = PATIENCE;
    clearTimeout(linger);
    if (state === 'yielding') linger = setTimeout(rest, LINGER);
  }

  function giveWay(): void {
    if (state === 'yielding') return;
    enter('yielding');
    timer = setTimeout(rest, patience);
    patience *= 2;
    if (isServed) served();
  }

  function decide(): void {
    if (!mayHold()) return giveWay();
    enter('holding');
    claim();
  }

  function notice({ type, target }: Event): void {
    // The focus has only moved within the page.
    if ((target as Element | null)?.tagName) return;
    if (LEAVING.includes(type)) rest();
    else if (state === 'holding' || state === 'yielding') decide();
    else if (type !== 'blur' && !page?.hidden) wake();
  }

  for (const type of EVENTS) addEventListener(type, notice, true);
  return {
    streaming() {
      awaitAnswers();
      if (state !== 'dialling') return;
      if (globalThis.BroadcastChannel) {
        others = new BroadcastChannel(`scopebus ${origin}`);
        others.onmessage = ({ data }) => data[0] === PAGE || (page?.hasFocus() && !data[1] ? claim() : giveWay());
      }
      decide();
    },
    served,
    wake,
    stop() {
      leave();
      for (const type of EVENTS) removeEventListener(type, notice, true);
    },
  };
}
