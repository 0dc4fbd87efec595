import type { FeedFrame } from '../../../src/protocol/feed.js';
import { type ServerFrame, type SharingFrame, VERSION } from '../../../src/protocol/wire.js';

export function encodeFrame(frame: ServerFrame | SharingFrame | FeedFrame): string {
  return JSON.stringify({ v: VERSION, ...frame });
}
