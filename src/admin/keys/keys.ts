import { and, asc, eq, gt, isNull } from "drizzle-orm";
import { z } from "zod";
import type { Caller } from "../../access/caller.ts";
import { record } from "../../audit/chain.ts";
import type { Db } from "../../db/connect.ts";
import { changeOrg } from "../../db/org-transaction.ts";
import { type PageRequest, pageOf } from "../../db/paging.ts";
import { apiKeys } from "../../db/schema/orgs.ts";
import { newId, randomText, sha256 } from "../../ids.ts";
import * as input from "../../inputs.ts";
import { found, Problem } from "../../problem.ts";
import { covers, ROLES, type Role } from "../../rules/roles.ts";
import type { Services } from "../../services.ts";

export const KEY_PREFIX = "rsk_live_";
const MAX_KEYS = 500;

export const keyView = z
  .object({
    id: z.string(),
    name: z.string(),
    role: z.enum(ROLES),
    lastFour: z.string(),
    createdAt: z.date(),
    expiresAt: z.date().nullable(),
    lastUsedAt: z.date().nullable().describe("Kept to within a minute."),
  })
  .meta({ id: "Key" });

export const issuedKeyView = keyView.extend({ key: z.string().describe("Shown this once.") }).meta({ id: "IssuedKey" });

export const newKey = (defaultRole: Role) =>
  z.strictObject({
    name: input.name,
    role: input.role.default(defaultRole),
    expiresAt: input.time.refine((date) => date.getTime() > Date.now(), "must be in the future").nullish(),
  });

const { id, name, role, lastFour, createdAt, expiresAt, lastUsedAt } = apiKeys;
const VIEW = { id, name, role, lastFour, createdAt, expiresAt, lastUsedAt };
const liveIn = (orgId: string) => and(eq(apiKeys.orgId, orgId), isNull(apiKeys.revokedAt));

function requireCover(caller: Caller, keyRole: Role): void {
  if (covers(caller.role, keyRole)) return;
  throw new Problem(403, "forbidden", `The role ${caller.role} may not manage a key with the role ${keyRole}.`, {
    field: "role",
  });
}

export async function createKey(services: Services, caller: Caller, fields: z.infer<ReturnType<typeof newKey>>) {
  requireCover(caller, fields.role);
  // 238 random bits cannot be guessed, so a fast hash is enough.
  const key = `${KEY_PREFIX}${randomText(40)}`;
  return changeOrg(services, caller, async (scope) => {
    if ((await scope.tx.$count(apiKeys, liveIn(caller.orgId))) >= MAX_KEYS) {
      throw new Problem(409, "limit_reached", `An organization can have ${MAX_KEYS} keys. Revoke one first.`);
    }
    const view = {
      id: newId("key"),
      name: fields.name,
      role: fields.role,
      lastFour: key.slice(-4),
      createdAt: new Date(),
      expiresAt: fields.expiresAt ?? null,
      lastUsedAt: null,
    };
    await scope.tx.insert(apiKeys).values({ ...view, orgId: caller.orgId, hash: sha256(key) });
    const after = { name: view.name, role: view.role, expiresAt: view.expiresAt };
    await record(scope, [{ type: "key.created", target: { type: "key", id: view.id }, after }]);
    return { ...view, key };
  });
}

export async function listKeys(db: Db, orgId: string, { cursor, limit }: PageRequest) {
  const rows = await db
    .select(VIEW)
    .from(apiKeys)
    .where(and(liveIn(orgId), cursor ? gt(id, cursor) : undefined))
    .orderBy(asc(id))
    .limit(limit + 1);
  return pageOf(rows, limit, (row) => row.id);
}

export function revokeKey(services: Services, caller: Caller, keyId: string): Promise<void> {
  return changeOrg(services, caller, async (scope) => {
    const [row] = await scope.tx
      .update(apiKeys)
      .set({ revokedAt: new Date() })
      .where(and(liveIn(caller.orgId), eq(id, keyId)))
      .returning({ name, role });
    const before = found(row, "key", keyId);
    requireCover(caller, before.role);
    await record(scope, [{ type: "key.revoked", target: { type: "key", id: keyId }, before }]);
  });
}
