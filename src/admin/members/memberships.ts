import { and, eq, gt, isNull, sql } from "drizzle-orm";
import { alias } from "drizzle-orm/pg-core";
import { z } from "zod";
import { LIVE_PLACES } from "../../access/subjects.ts";
import type { Db } from "../../db/connect.ts";
import { signsInAs } from "../../db/members.ts";
import { type PageRequest, pageOf } from "../../db/paging.ts";
import { members } from "../../db/schema/members.ts";
import { orgs } from "../../db/schema/orgs.ts";
import { ROLES } from "../../rules/roles.ts";

export const membershipView = z
  .object({
    orgId: z.string(),
    orgName: z.string(),
    userId: z.string(),
    role: z.enum(ROLES),
    teamIds: z.array(z.string()),
  })
  .meta({ id: "Membership" });

const member = alias(members, "member");
const { orgId, id: userId, role, status } = member;
const teamIds = sql<string[]>`array(select team_id from ${LIVE_PLACES} order by team_id)`;

/** Whether this WorkOS user is or was a member anywhere. */
export async function isKnownUser(db: Db, workosUserId: string): Promise<boolean> {
  return (await db.select({ userId }).from(member).where(signsInAs(workosUserId)).limit(1)).length > 0;
}

/** Where a WorkOS user is an active member, across all organizations. */
export async function listMemberships(db: Db, workosUserId: string, { cursor, limit }: PageRequest) {
  const rows = await db
    .select({ orgId, orgName: orgs.name, userId, role, teamIds })
    .from(member)
    .innerJoin(orgs, and(eq(orgs.id, orgId), isNull(orgs.deletedAt)))
    .where(and(signsInAs(workosUserId), eq(status, "active"), cursor ? gt(orgId, cursor) : undefined))
    .orderBy(orgId)
    .limit(limit + 1);
  return pageOf(rows, limit, (row) => row.orgId);
}
