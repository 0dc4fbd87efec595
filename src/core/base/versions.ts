function numbersOf(version: string): number[] {
  return (/^\d+(\.\d+)*/.exec(version)?.[0] ?? '0').split('.').map(Number);
}

/** False for whatever does not tell its age: no version at all, or a build numbered 0.0.0. */
export function isBefore(version: unknown, floor: string): boolean {
  const found = numbersOf(typeof version === 'string' ? version : '');
  if (!found.some(Boolean)) return false;
  const differences = numbersOf(floor).map((part, index) => (found[index] ?? 0) - part);
  return (differences.find(Boolean) ?? 0) < 0;
}

/** `found` is a version, or words for what is missing. */
export function tooOld(where: string, name: string, floor: string, found: string): Error {
  return new Error(
    `${where} needs ${name} ${floor} or later, but found ${found}. Upgrade it with: npm install ${name}@latest`,
  );
}

/** Refuses only a version known to be too old, so that later majors, forks and stand-ins pass. */
export function checkVersion(where: string, name: string, floor: string, version: unknown): void {
  if (isBefore(version, floor)) throw tooOld(where, name, floor, version as string);
}
