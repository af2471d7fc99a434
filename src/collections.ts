export function groupBy<T, K>(items: Iterable<T>, keyOf: (item: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

export const byId = <T extends { id: string }>(items: readonly T[]) => new Map(items.map((item) => [item.id, item]));

/** Without repeats, nulls or undefineds. */
export function unique<T>(items: Iterable<T | null | undefined>): T[] {
  const distinct = new Set(items);
  distinct.delete(null);
  distinct.delete(undefined);
  return [...distinct] as T[];
}

/** The item with the highest score; the first of them on a tie. */
export function maxBy<T>(items: Iterable<T>, score: (item: T) => number): T | undefined {
  let best: T | undefined;
  for (const item of items) if (best === undefined || score(item) > score(best)) best = item;
  return best;
}

export function* chunks<T>(items: readonly T[], size: number): Generator<T[]> {
  for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size);
}

export const compareText = (a: string, b: string) => (a < b ? -1 : a > b ? 1 : 0);

/** Union-find over names. */
export function disjointSets() {
  const parents = new Map<string, string>();
  function rootOf(name: string): string {
    let root = name;
    for (let parent = parents.get(root); parent !== undefined; parent = parents.get(root)) root = parent;
    if (root !== name) parents.set(name, root);
    return root;
  }
  function join(a: string, b: string): void {
    const [kept, joined] = [rootOf(a), rootOf(b)];
    if (kept !== joined) parents.set(joined, kept);
  }
  return { rootOf, join };
}
