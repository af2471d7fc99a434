import { isDeepStrictEqual } from "node:util";
import type { AuditEntry } from "../rules/entries.ts";

/** The entry for an update, holding only what differs; none if nothing does. */
export function updateEntry<T extends object>(
  entry: Pick<AuditEntry, "type" | "target" | "cause">,
  current: T,
  changes: Partial<T>,
): AuditEntry[] {
  const changed = (Object.keys(changes) as (keyof T)[]).filter(
    (field) => changes[field] !== undefined && !isDeepStrictEqual(current[field], changes[field]),
  );
  const pick = (from: Partial<T>) => Object.fromEntries(changed.map((field) => [field, from[field]]));
  return changed.length > 0 ? [{ ...entry, before: pick(current), after: pick(changes) }] : [];
}
