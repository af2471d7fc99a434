import { and, asc, eq, isNull } from "drizzle-orm";
import { z } from "zod";
import { record } from "../../audit/chain.ts";
import { preview, previewView } from "../../audit/changes.ts";
import type { Acting, OrgTx } from "../../db/org-transaction.ts";
import { changeOrg } from "../../db/org-transaction.ts";
import { projects, type Team, teams } from "../../db/schema/teams.ts";
import * as input from "../../inputs.ts";
import { groupsOfTeams } from "../../ledger/groups.ts";
import { refresh } from "../../ledger/refresh.ts";
import { exactSlug, freeSlug, slugify } from "../../ledger/slugs.ts";
import { changeTeam, markTeamDeleted, markTeamRestored, newTeam, teamCreated } from "../../ledger/teams.ts";
import { Problem } from "../../problem.ts";
import type { Services } from "../../services.ts";
import { type GroupChange, updateGroup } from "../directories/groups.ts";
import { listTeamMembers, teamMemberView } from "./members.ts";
import { findTeam, presentTeam, teamView } from "./teams.ts";

export const teamFields = z.strictObject({
  name: input.name,
  slug: input.slug.optional().describe("Made from the name if not given."),
});

export const teamDeletionView = previewView
  .extend({
    team: teamView,
    projects: z.array(z.object({ id: z.string(), name: z.string(), slug: z.string() })),
    members: z.array(teamMemberView).describe("The first 1,000."),
  })
  .meta({ id: "TeamDeletion" });

export function createTeam(services: Services, acting: Acting, { name, slug: wanted }: z.infer<typeof teamFields>) {
  return changeOrg(services, acting, async (scope) => {
    const slug = await (wanted ? exactSlug(scope, teams, wanted) : freeSlug(scope, teams, slugify(name, "team")));
    const team = newTeam(acting.orgId, { name, slug });
    await scope.tx.insert(teams).values(team);
    await record(scope, [teamCreated(team)]);
    return presentTeam(team);
  });
}

export function updateTeam(
  services: Services,
  acting: Acting,
  id: string,
  fields: Partial<z.infer<typeof teamFields>>,
) {
  return changeOrg(services, acting, async (scope) => {
    const team = await findTeam(scope.tx, acting.orgId, id);
    const { name = team.name, slug = team.slug } = fields;
    if (slug !== team.slug) await exactSlug(scope, teams, slug);
    return presentTeam(await changeTeam(scope, team, { name, slug }));
  });
}

/** Everyone who is or could be in these teams. */
async function refreshTeams(scope: OrgTx, teamIds: string[]): Promise<void> {
  const groups = await groupsOfTeams(scope, teamIds);
  await refresh(scope, { teamIds, groupIds: groups.map(({ id }) => id) });
}

async function remove(scope: OrgTx, team: Team): Promise<void> {
  await markTeamDeleted(scope, team, "api");
  await refreshTeams(scope, [team.id]);
}

function projectsOf({ tx, org }: OrgTx, teamId: string) {
  return tx
    .select({ id: projects.id, name: projects.name, slug: projects.slug })
    .from(projects)
    .where(and(eq(projects.orgId, org.id), eq(projects.teamId, teamId), isNull(projects.deletedAt)))
    .orderBy(asc(projects.slug));
}

export function deleteTeam(services: Services, acting: Acting, id: string): Promise<void> {
  return changeOrg(services, acting, async (scope) => remove(scope, await findTeam(scope.tx, acting.orgId, id)));
}

export function previewTeamDeletion(services: Services, acting: Acting, id: string) {
  return changeOrg(services, acting, async (scope): Promise<z.infer<typeof teamDeletionView>> => {
    const team = await findTeam(scope.tx, acting.orgId, id);
    const { data: members } = await listTeamMembers(scope.tx, acting.orgId, id, { limit: 1000 });
    const going = { team: presentTeam(team), projects: await projectsOf(scope, id), members };
    return { ...(await preview(scope, () => remove(scope, team))), ...going };
  });
}

/** Brings back its projects and its people, except those who have lost access in the meantime. */
export function restoreTeam(services: Services, acting: Acting, id: string) {
  return changeOrg(services, acting, async (scope) => {
    const team = await findTeam(scope.tx, acting.orgId, id, { orDeleted: true });
    if (team.deletedAt) {
      await markTeamRestored(scope, team);
      await refreshTeams(scope, [id]);
    }
    return presentTeam(await findTeam(scope.tx, acting.orgId, id));
  });
}

/** Has a group manage an existing team. The team it managed before becomes manual, or is deleted if that leaves it empty. */
export const linkTo =
  (teamId: string): GroupChange =>
  async (scope, group) => {
    const { tx, org } = scope;
    const team = await findTeam(tx, org.id, teamId);
    if (team.directoryGroupId === group.id) return;
    if (team.directoryGroupId) {
      throw new Problem(409, "team_already_linked", "Another directory group manages that team.", { field: "teamId" });
    }
    const former = await findTeam(tx, org.id, group.teamId, { orDeleted: true });
    await changeTeam(scope, former, { directoryGroupId: null, externalId: null });
    await changeTeam(scope, team, { directoryGroupId: group.id, externalId: group.externalId, linkedAt: new Date() });
    await updateGroup(scope, group.id, { teamId });
    await refresh(scope, { groupIds: [group.id] });

    const left = await findTeam(tx, org.id, former.id, { orDeleted: true });
    const isEmpty = left.memberCount === 0 && (await projectsOf(scope, left.id)).length === 0;
    if (isEmpty && !left.deletedAt) await markTeamDeleted(scope, left, "api");
  };
