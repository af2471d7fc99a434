import { and, eq, isNull } from "drizzle-orm";
import { record } from "../audit/chain.ts";
import { updateEntry } from "../audit/updates.ts";
import type { OrgTx } from "../db/org-transaction.ts";
import { projects, type Team, teams } from "../db/schema/teams.ts";
import { newId } from "../ids.ts";
import type { AuditEntry } from "../rules/entries.ts";
import { freeSlug } from "./slugs.ts";

// The steps that the directory and the API share. Callers refresh the team's people afterwards.

const targetOf = (team: Team) => ({ type: "team" as const, id: team.id });
const describe = ({ name, slug, directoryGroupId }: Team) => ({ name, slug, directoryGroupId });

export function newTeam(orgId: string, fields: Pick<Team, "name" | "slug"> & Partial<Team>): Team {
  const blank = { directoryGroupId: null, externalId: null, linkedAt: null, reassertedAt: null };
  return { id: newId("team"), orgId, memberCount: 0, ...blank, deletedAt: null, deletedBy: null, ...fields };
}

export const teamCreated = (team: Team, cause?: string): AuditEntry => ({
  type: "team.created",
  target: targetOf(team),
  after: describe(team),
  cause,
});

async function write({ tx, org }: OrgTx, team: Team, changes: Partial<Team>): Promise<Team> {
  await tx
    .update(teams)
    .set(changes)
    .where(and(eq(teams.orgId, org.id), eq(teams.id, team.id)));
  return { ...team, ...changes };
}

export async function changeTeam(scope: OrgTx, team: Team, changes: Partial<Team>, cause?: string): Promise<Team> {
  const { linkedAt: _linkedAt, reassertedAt: _reassertedAt, ...visible } = changes;
  await record(scope, updateEntry({ type: "team.updated", target: targetOf(team), cause }, team, visible));
  return write(scope, team, changes);
}

export async function markTeamDeleted(scope: OrgTx, team: Team, deletedBy: "api" | "directory", cause?: string) {
  const deletedAt = new Date();
  const gone = await scope.tx
    .update(projects)
    .set({ deletedAt, deletedWithTeam: true })
    .where(and(eq(projects.orgId, scope.org.id), eq(projects.teamId, team.id), isNull(projects.deletedAt)))
    .returning();
  await record(scope, [
    { type: "team.deleted", target: targetOf(team), before: describe(team), cause },
    ...gone.map(({ id, name, slug }): AuditEntry => {
      return {
        type: "project.deleted",
        target: { type: "project", id },
        before: { name, slug, teamId: team.id },
        cause,
      };
    }),
  ]);
  return write(scope, team, { deletedAt, deletedBy });
}

/** Slugs that were taken in the meantime get a suffix. */
export async function markTeamRestored(scope: OrgTx, team: Team, cause?: string): Promise<Team> {
  const { tx, org } = scope;
  const slug = await freeSlug(scope, teams, team.slug);
  const restored = await write(scope, team, { slug, deletedAt: null, deletedBy: null });
  const entries: AuditEntry[] = [{ type: "team.restored", target: targetOf(team), after: describe(restored), cause }];

  const inTeam = and(eq(projects.orgId, org.id), eq(projects.teamId, team.id));
  for (const { id, name, slug: wanted } of await tx
    .select()
    .from(projects)
    .where(and(inTeam, eq(projects.deletedWithTeam, true)))) {
    const slug = await freeSlug(scope, projects, wanted);
    await tx
      .update(projects)
      .set({ slug, deletedAt: null, deletedWithTeam: false })
      .where(and(inTeam, eq(projects.id, id)));
    entries.push({
      type: "project.restored",
      target: { type: "project", id },
      after: { name, slug, teamId: team.id },
      cause,
    });
  }
  await record(scope, entries);
  return restored;
}
