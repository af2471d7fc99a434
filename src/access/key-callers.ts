import { and, eq } from "drizzle-orm";
import { unique } from "../collections.ts";
import { anyOf, selectFrom } from "../db/bulk.ts";
import { coalesce } from "../db/coalesce.ts";
import type { Db } from "../db/connect.ts";
import { perDb } from "../db/per-db.ts";
import { apiKeys } from "../db/schema/orgs.ts";
import { Problem } from "../problem.ts";
import type { Caller } from "./caller.ts";

const LAST_USE_PRECISION_MS = 60_000;

const liveKeys = selectFrom(
  apiKeys,
  `where hash = ${anyOf("$1")} and revoked_at is null
     and (select deleted_at is null from muster.orgs where id = api_keys.org_id)`,
);

const keyByHash = perDb((db) =>
  coalesce(async (hashes: string[]) => {
    const byHash = new Map((await liveKeys(db, unique(hashes))).map((key) => [key.hash, key]));
    return hashes.map((hash) => byHash.get(hash));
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
