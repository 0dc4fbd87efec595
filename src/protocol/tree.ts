import type { RunScope } from './wire.js';

/** Over the limit, finished scopes go: the deepest first, then successes before failures, then the oldest. */
export function trimScopes(
  scopes: readonly RunScope[],
  max: number,
  mayGo = (_: RunScope): boolean => true,
): readonly RunScope[] {
  if (scopes.length <= max) return scopes;
  const depths = new Map<string, number>();
  for (const { id, parentId } of scopes) depths.set(id, parentId === undefined ? 0 : (depths.get(parentId) ?? 1) + 1);
  const dispensability = ({ id, status }: RunScope): number =>
    2 * (depths.get(id) as number) + (status === 'failed' ? 0 : 1);
  const finished = scopes.filter((scope) => scope.status !== 'running' && mayGo(scope));
  const going = new Set(finished.sort((a, b) => dispensability(b) - dispensability(a)).slice(0, scopes.length - max));
  return scopes.filter((scope) => !going.has(scope));
}

export interface TreeRow {
  readonly scope: RunScope;
  readonly depth: number;
}

/** Puts each scope after its parent. One whose parent is not in the list goes under the root before it. */
export function treeRows(scopes: readonly RunScope[]): TreeRow[] {
  const children = new Map<string | undefined, RunScope[]>([[undefined, []]]);
  let lastRoot: string | undefined;
  for (const scope of scopes) {
    if (children.has(scope.id)) continue;
    if (scope.parentId === undefined) lastRoot = scope.id;
    const orphanage = scope.id === lastRoot ? undefined : lastRoot;
    (children.get(scope.parentId) ?? children.get(orphanage))?.push(scope);
    children.set(scope.id, []);
  }
  const rowsUnder = (id: string | undefined, depth: number): TreeRow[] =>
    (children.get(id) ?? []).flatMap((scope) => [{ scope, depth }, ...rowsUnder(scope.id, depth + 1)]);
  return rowsUnder(undefined, 0);
}
