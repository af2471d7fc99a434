import { and } from "drizzle-orm";
import { unique } from "../collections.ts";
import { among, ownedBy } from "../db/bulk.ts";
import { type DirectoryGroup, directoryGroups } from "../db/schema/facts.ts";
import { type Team, teams } from "../db/schema/teams.ts";
import type { AuditEntry } from "../rules/entries.ts";
import { counted, type FactOf } from "../rules/facts.ts";
import { draftedDeletions } from "./directories.ts";
import { type Draft, draftedGroups, draftedTeams } from "./draft.ts";
import { slugDispenser, slugify } from "./slugs.ts";
import { addTeam, changeTeam, markTeamDeleted, markTeamRestored } from "./teams.ts";

/** What a group's facts come to. */
interface Reading extends Pick<DirectoryGroup, "id" | "directoryId" | "name" | "externalId" | "state" | "endedAt"> {
  reassertedAt: Date | null;
}

export interface GroupEffects {
  groupIds: string[];
  teamIds: string[];
}

function readGroup({ id, directoryId, history }: FactOf<"group">, retiredAt: number | undefined): Reading {
  const versions = counted(history, retiredAt);
  const [latest] = versions;
  const described = versions.find((version) => !version.deleted);
  const update = versions.find((version) => version.reasserts);
  const endedAt = latest?.deleted ? latest.at : retiredAt;
  return {
    id,
    directoryId,
    name: described?.name ?? described?.idpId ?? id,
    externalId: described?.idpId ?? null,
    state: !latest || latest.deleted ? "deleted" : retiredAt === undefined ? "live" : "retired",
    endedAt: endedAt === undefined ? null : new Date(endedAt),
    reassertedAt: update ? new Date(update.at) : null,
  };
}

const management = ({ id, state, externalId }: Reading) =>
  state === "live" ? { directoryGroupId: id, externalId } : { directoryGroupId: null, externalId: null };

/** Makes groups and their teams follow the groups' facts. Returns whose people need a refresh. */
export async function projectGroups(draft: Draft, changed: FactOf<"group">[], causes: Map<string, string>) {
  const effects: GroupEffects = { groupIds: [], teamIds: [] };
  if (changed.length === 0) return effects;
  const ids = changed.map(({ id }) => id);
  const [retiredAt, known] = await Promise.all([draftedDeletions(draft), draftedGroups(draft, ids)]);
  const storedTeams = await draftedTeams(draft, unique([...known.values()].map(({ teamId }) => teamId)));
  const readings = changed.map((fact) => readGroup(fact, retiredAt.get(fact.directoryId)));

  for (const reading of readings) {
    const before = known.get(reading.id);
    if (!before) continue;
    const { reassertedAt: _, ...fields } = reading;
    const cause = causes.get(reading.id) ?? causes.get(reading.directoryId ?? "");
    if (cause) causes.set(before.teamId, cause);
    draft.groups.set(before.id, { ...before, ...fields });
    draft.entries.push(...mappingEntries(before, reading, cause));
    const team = draft.teams.get(before.teamId) ?? storedTeams.get(before.teamId);
    const hasReasserted = team && (await followGroup(draft, team, before, reading, cause));
    const hasEndMoved = Number(before.endedAt) !== Number(reading.endedAt) || before.state !== reading.state;
    if (hasReasserted || hasEndMoved) effects.teamIds.push(before.teamId);
    if (hasEndMoved) effects.groupIds.push(reading.id);
  }

  const fresh = readings.filter(({ id, state }) => !known.has(id) && state !== "deleted");
  const wantedSlug = ({ name }: Reading) => slugify(name, "team");
  const dispense = await slugDispenser(draft, teams, fresh.map(wantedSlug), draft.teams);
  for (const reading of fresh) {
    const { reassertedAt, ...fields } = reading;
    const named = { name: reading.name, slug: dispense(wantedSlug(reading)) };
    const team = addTeam(draft, { ...named, reassertedAt, ...management(reading) }, causes.get(reading.id));
    draft.groups.set(reading.id, { orgId: draft.org.id, ...fields, teamId: team.id, role: null, priority: 0 });
    effects.groupIds.push(reading.id);
  }

  // People that a team has from its earlier groups are additions too, and lapse with the rest.
  if (effects.teamIds.length > 0) {
    const earlier = await groupsOfTeams(draft, effects.teamIds);
    effects.groupIds.push(...earlier.filter(({ state }) => state !== "live").map(({ id }) => id));
  }
  return effects;
}

export function groupsOfTeams({ tx, org }: Draft, teamIds: string[]) {
  return tx
    .select()
    .from(directoryGroups)
    .where(and(ownedBy(directoryGroups.orgId, org.id), among(directoryGroups.teamId, teamIds)));
}

/** A mapping counts only while its group is live. It stays in the row in case a later event brings the group back. */
function mappingEntries({ id, state, role, priority }: DirectoryGroup, after: Reading, cause?: string): AuditEntry[] {
  if (role === null || (state === "live") === (after.state === "live")) return [];
  const entry = { target: { type: "group" as const, id }, cause };
  return state === "live"
    ? [{ ...entry, type: "mapping.deleted", before: { role, priority } }]
    : [{ ...entry, type: "mapping.created", after: { role, priority } }];
}

/** Returns whether the group has re-asserted its list. */
async function followGroup(draft: Draft, team: Team, before: DirectoryGroup, after: Reading, cause?: string) {
  if (team.directoryGroupId && team.directoryGroupId !== before.id) return false;

  const isSinceLink = (at: Date | null) => Number(at) > Number(team.linkedAt);
  const earlier = isSinceLink(team.reassertedAt) ? null : team.reassertedAt;
  const reassertedAt = isSinceLink(after.reassertedAt) ? after.reassertedAt : earlier;
  const isRenamed = after.name !== before.name && after.state !== "deleted";
  const changes = { ...management(after), reassertedAt, ...(isRenamed && { name: after.name }) };

  const [wasDeleted, isDeleted] = [before.state === "deleted", after.state === "deleted"];
  if (isDeleted && !wasDeleted && !team.deletedAt) {
    const deleted = await markTeamDeleted(draft, team, "directory", cause);
    // Losing its group is part of the deletion, not a change of its own.
    draft.teams.set(team.id, { ...deleted, ...changes });
  } else {
    const changedTeam = changeTeam(draft, team, changes, cause);
    if (wasDeleted && !isDeleted && team.deletedBy === "directory") await markTeamRestored(draft, changedTeam, cause);
  }
  return Number(reassertedAt) !== Number(team.reassertedAt);
}
