import { and, asc, eq } from "drizzle-orm";
import { z } from "zod";
import type { Viewer } from "../../access/caller.ts";
import { upsertRows } from "../../db/bulk.ts";
import type { Db } from "../../db/connect.ts";
import { sortKey } from "../../db/members.ts";
import type { Acting, OrgTx } from "../../db/org-transaction.ts";
import { changeOrg } from "../../db/org-transaction.ts";
import { mapPage, type PageRequest } from "../../db/paging.ts";
import { members } from "../../db/schema/members.ts";
import { type Team, type TeamDecision, teamDecisions, teamMembers } from "../../db/schema/teams.ts";
import * as input from "../../inputs.ts";
import { nowButAfter } from "../../ledger/decisions.ts";
import { deriveMember } from "../../ledger/people.ts";
import { refresh } from "../../ledger/refresh.ts";
import { found } from "../../problem.ts";
import type { Services } from "../../services.ts";
import { notActive } from "../members/changes.ts";
import { afterPerson, findMember, personPage } from "../members/members.ts";
import { findTeam } from "./teams.ts";

export const teamMemberView = z
  .object({
    userId: z.string(),
    email: z.string().nullable(),
    name: z.string().nullable(),
    role: z.literal("member").describe("The role in the team, which is independent of the role in the organization."),
    source: z.enum(["directory", "manual"]),
    pinned: z.boolean(),
  })
  .meta({ id: "TeamMember" });

export const newTeamMember = z.strictObject({
  userId: input.id,
  role: input.word(["member"]).optional(),
  pinned: z.boolean().optional().describe("Stays when the directory re-asserts its list. Left as it is if not given."),
});

const withRole = <T>(row: T) => ({ ...row, role: "member" as const });

function selectPlaces(db: Db) {
  const { source, pinned } = teamMembers;
  return db
    .select({ userId: members.id, email: members.email, name: members.name, source, pinned })
    .from(teamMembers)
    .innerJoin(members, eq(members.id, teamMembers.userId));
}

export async function listTeamMembers(db: Db, orgId: string, teamId: string, page: PageRequest, viewer?: Viewer) {
  await findTeam(db, orgId, teamId, { viewer });
  const rows = await selectPlaces(db)
    .where(and(eq(teamMembers.orgId, orgId), eq(teamMembers.teamId, teamId), afterPerson(page.cursor)))
    .orderBy(asc(sortKey), asc(members.id))
    .limit(page.limit + 1);
  return mapPage(personPage(rows, page), withRole);
}

async function placeOf({ tx, org }: OrgTx, teamId: string, userId: string) {
  const [place] = await selectPlaces(tx).where(
    and(eq(teamMembers.orgId, org.id), eq(teamMembers.teamId, teamId), eq(teamMembers.userId, userId)),
  );
  return place;
}

/**
 * Forgets the last decision, then stores a new one only if it is needed to get the person in or out. Otherwise an
 * addition of someone whom the directory lists anyway would outlast the directory's removal of them.
 */
async function decidePlace(scope: OrgTx, team: Team, userId: string, decision: TeamDecision["decision"]) {
  const { tx, org } = scope;
  await tx
    .delete(teamDecisions)
    .where(and(eq(teamDecisions.orgId, org.id), eq(teamDecisions.teamId, team.id), eq(teamDecisions.userId, userId)));
  const { teams, voidedAt } = await deriveMember(tx, org, userId);
  if (decision !== "add" || !teams.some(({ teamId }) => teamId === team.id)) {
    const at = new Date(nowButAfter(voidedAt, Number(team.reassertedAt)));
    const row = { userId, teamId: team.id, orgId: org.id, decision, at };
    await upsertRows(tx, teamDecisions, [teamDecisions.userId, teamDecisions.teamId], [row]);
  }
  await refresh(scope, { keys: [userId] });
}

export function addTeamMember(
  services: Services,
  acting: Acting,
  teamId: string,
  fields: z.infer<typeof newTeamMember>,
) {
  return changeOrg(services, acting, async (scope) => {
    const team = await findTeam(scope.tx, acting.orgId, teamId);
    const member = await findMember(scope.tx, acting.orgId, fields.userId);
    if (member.status !== "active") throw notActive(member);
    const pinned = fields.pinned ?? (await placeOf(scope, teamId, member.id))?.pinned;
    await decidePlace(scope, team, member.id, pinned ? "pin" : "add");
    return withRole(found(await placeOf(scope, teamId, member.id), "team member", member.id));
  });
}

export function removeTeamMember(services: Services, acting: Acting, teamId: string, userId: string): Promise<void> {
  return changeOrg(services, acting, async (scope) => {
    const team = await findTeam(scope.tx, acting.orgId, teamId);
    const member = await findMember(scope.tx, acting.orgId, userId);
    found(await placeOf(scope, teamId, member.id), "team member", userId);
    await decidePlace(scope, team, member.id, "remove");
  });
}
