import { and, eq } from "drizzle-orm";
import { among, insertRows, SKIP_REPEATS } from "../../db/bulk.ts";
import type { Db } from "../../db/connect.ts";
import { erasuresByKey } from "../../db/lookups.ts";
import type { OrgTx } from "../../db/org-transaction.ts";
import { erasures } from "../../db/schema/erasures.ts";
import { orgsKnowing } from "../circles.ts";

/** When each of these keys was erased, for those that were. */
export async function erasedAt(db: Db, orgId: string, keys: string[]): Promise<Map<string, number>> {
  return new Map((await erasuresByKey(db, orgId, keys)).map(({ key, at }) => [key, at.getTime()]));
}

export async function mark({ tx, org }: OrgTx, marks: Iterable<[key: string, at: number]>): Promise<void> {
  const rows = [...marks].map(([key, at]) => ({ key, orgId: org.id, at: new Date(at) }));
  await insertRows(tx, erasures, rows, SKIP_REPEATS);
}

/** Returns the keys that were marked. */
export async function unmark({ tx, org }: OrgTx, keys: string[]): Promise<string[]> {
  const rows = await tx
    .delete(erasures)
    .where(and(eq(erasures.orgId, org.id), among(erasures.key, keys)))
    .returning();
  return rows.map(({ key }) => key);
}

/** Those of these WorkOS users whom an organization has erased, and no other still has. */
export async function erasedEverywhere(db: Db, userIds: string[]): Promise<Set<string>> {
  const marks = await db.select().from(erasures).where(among(erasures.key, userIds));
  const erased = new Set(marks.map(({ key }) => key));
  if (erased.size === 0) return erased;
  for (const { userId, orgId } of await orgsKnowing(db, [...erased])) {
    if (!marks.some((it) => it.key === userId && it.orgId === orgId)) erased.delete(userId);
  }
  return erased;
}
