import { and, desc, eq, or, sql } from "drizzle-orm";
import { ownedBy } from "./bulk.ts";
import type { Db } from "./connect.ts";
import { type Member, members } from "./schema/members.ts";

const { id: userId, email, status, workosUserId } = members;

/** The order of every list of people, and of the index that serves it. */
export const sortKey = sql`coalesce(${email}, '')`;

/** By our id or by WorkOS's. A WorkOS user who has been two members is the active one. */
export async function memberById(db: Db, orgId: string, id: string): Promise<Member | undefined> {
  const [member] = await db
    .select()
    .from(members)
    .where(and(ownedBy(members.orgId, orgId), or(eq(userId, id), eq(workosUserId, id))))
    .orderBy(desc(eq(status, "active")))
    .limit(1);
  return member;
}

/** Members with this address, active ones first. An unverified address does not count. */
export function membersAt(db: Db, orgId: string, address: string): Promise<Member[]> {
  return db
    .select()
    .from(members)
    .where(and(eq(members.orgId, orgId), eq(sortKey, address), eq(members.emailTrusted, true)))
    .orderBy(desc(eq(status, "active")), desc(sql`jsonb_array_length(${members.sourceIds})`), desc(userId));
}

/** For a query over `orgs`. */
export const needsOwner = sql<boolean>`not exists (
  select from ${members} owner where owner.org_id = "orgs".id and owner.role = 'owner' and owner.status = 'active')`;

/** Active and suspended owners. */
export function ownersOf(db: Db, orgId: string) {
  return db
    .select({ id: members.id, status: members.status })
    .from(members)
    .where(
      and(eq(members.orgId, orgId), sql`${members.role} = 'owner' and ${members.status} in ('active', 'suspended')`),
    );
}
