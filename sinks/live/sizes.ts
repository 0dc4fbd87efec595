import { getHeapStatistics } from 'node:v8';

/** A share of what the heap may grow to, in bytes. */
export function heapShare(share: number): number {
  return Math.floor(share * (getHeapStatistics().heap_size_limit || 2 ** 30));
}

/** What a text takes on the heap. One character beyond Latin-1 makes all of them take two bytes. */
export function heapBytes(text: string): number {
  return /[\u0100-\uffff]/.test(text) ? 2 * text.length : text.length;
}
