/** One that throws stops no other. */
export function tell<T>(listeners: ReadonlySet<(snapshot: T) => void>, snapshot: T): void {
  for (const listener of [...listeners]) {
    try {
      listener(snapshot);
    } catch (error) {
      console.error(error);
    }
  }
}
