import { and, eq, isNull } from "drizzle-orm";
import { compareText } from "../../collections.ts";
import type { Db } from "../../db/connect.ts";
import { needsOwner } from "../../db/members.ts";
import { type Acting, changeOrg } from "../../db/org-transaction.ts";
import { members } from "../../db/schema/members.ts";
import { orgs } from "../../db/schema/orgs.ts";
import { nameMemberOwner } from "../../ledger/decisions.ts";
import { deriveMember } from "../../ledger/people.ts";
import type { Services } from "../../services.ts";
import { getOrg } from "../orgs/orgs.ts";

export function ownerlessOrgs(db: Db, onlyOrgId?: string) {
  return db
    .select({ id: orgs.id, name: orgs.name })
    .from(orgs)
    .where(and(isNull(orgs.deletedAt), needsOwner, onlyOrgId === undefined ? undefined : eq(orgs.id, onlyOrgId)))
    .orderBy(orgs.id);
}

/** Of those whom their WorkOS membership makes admins, the one who has had it longest. A group's mapping does not count. */
export async function longestStandingAdmin(db: Db, orgId: string) {
  const isAdminInWorkOS = and(eq(members.role, "admin"), eq(members.roleSource, "membership"));
  const admins = await db
    .select()
    .from(members)
    .where(and(eq(members.orgId, orgId), eq(members.status, "active"), isAdminInWorkOS));
  const standings = [];
  for (const member of admins) {
    const { sources } = await deriveMember(db, { id: orgId, deletedAt: null }, member.id);
    for (const { type, stands, id, at } of sources)
      if (type === "membership" && stands) standings.push({ member, since: at, membershipId: id ?? "" });
  }
  return standings.sort((a, b) => a.since - b.since || compareText(a.membershipId, b.membershipId))[0];
}

/** Chooses under the lock, so that it names nobody who has just left, and no second owner. */
export function nameLongestStandingAdmin(services: Services, acting: Acting) {
  return changeOrg(services, acting, async (scope) => {
    if (!(await getOrg(scope.tx, acting.orgId)).needsOwner) return undefined;
    const admin = await longestStandingAdmin(scope.tx, acting.orgId);
    if (admin) await nameMemberOwner(scope, admin.member);
    return admin;
  });
}
