import type { Db } from "./connect.ts";

/** Keeps one of something, such as a cache or a shared query, for each pool. */
export function perDb<T>(make: (db: Db) => T): (db: Db) => T {
  const made = new WeakMap<Db, T>();
  return (db) => {
    if (!made.has(db)) made.set(db, make(db));
    return made.get(db) as T;
  };
}
