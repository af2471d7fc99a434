import { and, asc, eq, isNull, type SQL, sql } from "drizzle-orm";
import type { Db } from "./connect.ts";
import { members } from "./schema/members.ts";
import { apiKeys } from "./schema/orgs.ts";

// For queries over `api_keys`.

const ofMember = (value: SQL, userId: SQL) =>
  sql`(select ${value} from ${members} where "members".org_id is not distinct from "api_keys".org_id and "members".id = ${userId})`;

const hasLeft = (userId: SQL) =>
  sql`(${userId} is not null and ${ofMember(sql`"members".status`, userId)} is distinct from 'active')`;

const MADE_BY = sql`"api_keys".made_by`;

export const unexpired = sql`coalesce("api_keys".expires_at > now(), true)`;
export const makerId = sql<string | null>`coalesce(${ofMember(sql`"members".id`, MADE_BY)}, ${MADE_BY})`;
export const isMakerGone = sql<boolean>`${hasLeft(MADE_BY)}`;
export const isLeaversKey = sql<boolean>`(${hasLeft(sql`"api_keys".known_to`)} and ${unexpired})`;

const LEAVERS_KEYS_SHOWN = 100;

/** Keys that still work although their maker has left, in one organization or in all. */
export function keysKnownToLeavers(db: Db, orgId?: string) {
  const inLiveOrg = sql`(select deleted_at is null from muster.orgs where id = "api_keys".org_id)`;
  return db
    .select({ id: apiKeys.id, orgId: apiKeys.orgId, name: apiKeys.name, userId: sql<string>`${apiKeys.knownTo}` })
    .from(apiKeys)
    .where(
      and(
        orgId === undefined ? undefined : eq(apiKeys.orgId, orgId),
        isNull(apiKeys.revokedAt),
        isLeaversKey,
        inLiveOrg,
      ),
    )
    .orderBy(asc(apiKeys.orgId), asc(apiKeys.id))
    .limit(LEAVERS_KEYS_SHOWN);
}
