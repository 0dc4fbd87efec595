import { EMPTY_RUN, joinMessages, type RunSnapshot, reduce } from '../protocol/reducer.js';
import type { SnapshotFrame, UpdateFrame } from '../protocol/wire.js';

export interface Inbox {
  add(frame: SnapshotFrame | UpdateFrame): void;
  read(): RunSnapshot;
}

/** A new snapshot needs a new copy of the whole history, so updates gather apart from it until it is read. */
export function makeInbox(maxMessages: number): Inbox {
  let run = EMPTY_RUN;
  /** The run with only the messages that came since the last read. */
  let recent: RunSnapshot | undefined;

  function read(): RunSnapshot {
    if (!recent) return run;
    const position = recent.missed + recent.messages.length;
    const from = (recent.messages[0]?.position ?? position + 1) - 1;
    const messages = joinMessages(run.messages, from, recent.messages, maxMessages);
    run = { ...recent, messages, missed: position - messages.length };
    recent = undefined;
    return run;
  }

  return {
    read,
    add(frame) {
      if (frame.type === 'snapshot') run = reduce(read(), frame, maxMessages);
      else recent = reduce(recent ?? { ...run, messages: [] }, frame, maxMessages);
    },
  };
}
