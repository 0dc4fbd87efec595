export function percentile(values, share) {
  const sorted = values.toSorted((a, b) => a - b);
  return sorted[Math.min(sorted.length - 1, Math.floor(share * sorted.length))];
}

/** Milliseconds on a clock that all processes of the machine share. */
export function clock() {
  return Number(process.hrtime.bigint()) / 1e6;
}

/** Nanoseconds for each of `count` operations, after the same work on a fifth of them as a warm-up. */
export async function nanosecondsEach(count, work) {
  await work(count / 5);
  const start = clock();
  await work(count);
  return ((clock() - start) * 1e6) / count;
}

/** Live bytes on the heap and in buffers. */
export async function liveBytes() {
  for (let pass = 0; pass < 3; pass++) {
    await new Promise((resolve) => setTimeout(resolve, 30));
    globalThis.gc();
  }
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}
