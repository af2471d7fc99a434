import { and, eq, isNull } from "drizzle-orm";
import { among } from "../db/bulk.ts";
import { coalesce } from "../db/coalesce.ts";
import type { Db } from "../db/connect.ts";
import { perDb } from "../db/per-db.ts";
import { apiKeys, orgs } from "../db/schema/orgs.ts";
import { Problem } from "../problem.ts";
import type { Caller } from "./caller.ts";

const LAST_USE_PRECISION_MS = 60_000;

const keyByHash = perDb((db) =>
  coalesce(async (hashes: string[]) => {
    const { id, orgId, hash, role, expiresAt, lastUsedAt } = apiKeys;
    const rows = await db
      .select({ id, orgId, hash, role, expiresAt, lastUsedAt })
      .from(apiKeys)
      .innerJoin(orgs, eq(orgs.id, orgId))
      .where(and(among(hash, [...new Set(hashes)]), isNull(apiKeys.revokedAt), isNull(orgs.deletedAt)));
    const byHash = new Map(rows.map((row) => [row.hash, row]));
    return hashes.map((wanted) => byHash.get(wanted));
  }),
);

export const unauthenticated = (why: string) => new Problem(401, "unauthenticated", why);

/** Read from Postgres on every call, so a revoked key is refused at once by every process. */
export async function callerOfKey(db: Db, keyHash: string, cause: string): Promise<Caller> {
  const key = await keyByHash(db)(keyHash);
  if (!key) throw unauthenticated("This key is not known, has been revoked, or belongs to a deleted organization.");
  const now = new Date();
  if (key.expiresAt && key.expiresAt <= now)
    throw unauthenticated(`This key expired at ${key.expiresAt.toISOString()}.`);
  if (Number(now) - Number(key.lastUsedAt) > LAST_USE_PRECISION_MS) {
    key.lastUsedAt = now;
    await db
      .update(apiKeys)
      .set({ lastUsedAt: now })
      .where(and(eq(apiKeys.orgId, key.orgId), eq(apiKeys.id, key.id)));
  }
  return { orgId: key.orgId, role: key.role, actor: { type: "key", id: key.id }, cause };
}
