import { groupBy } from "../collections.ts";
import { type Causes, causeOf } from "./causes.ts";
import type { Derived } from "./derive.ts";
import type { AuditEntry } from "./entries.ts";
import type { Member } from "./members.ts";
import type { Grant } from "./sources.ts";
import type { Team, TeamMember } from "./teams.ts";

/** The difference between what people should have and what is stored. */
export interface Plan {
  newMembers: Member[];
  changedMembers: Member[];
  joins: TeamMember[];
  changedPlaces: TeamMember[];
  leaves: TeamMember[];
  entries: AuditEntry[];
  /** People whose standing in WorkOS may no longer match their access. */
  writeBacks: { key: string; lostAt: number | null }[];
}

export interface Stored {
  orgId: string;
  orgDeleted: boolean;
  /** Whether the organization has an active owner apart from the people being planned for. */
  hasOtherOwner: boolean;
  places: TeamMember[];
  teams: ReadonlyMap<string, Team>;
}

export function plan(people: Derived[], stored: Stored, causes: Causes, newUserId: () => string): Plan {
  const result: Plan = {
    newMembers: [],
    changedMembers: [],
    joins: [],
    changedPlaces: [],
    leaves: [],
    entries: [],
    writeBacks: [],
  };
  const places = groupBy(stored.places, (place) => place.userId);
  const needsOwner =
    !stored.orgDeleted && !stored.hasOtherOwner && !people.some(({ active, role }) => active && role === "owner");

  for (const derived of people) {
    const { member: before, profile } = derived;
    if (needsWriteBack(derived)) {
      const key = before?.id ?? profile.sourceIds[0] ?? "";
      result.writeBacks.push({ key, lostAt: derived.lostAt });
    }
    if (!before && !derived.active) continue;

    const { role, roleSource, roleGroupId } = derived.active || !before ? derived : before;
    const after: Member = {
      id: before?.id ?? newUserId(),
      orgId: stored.orgId,
      ...profile,
      status: statusOf(derived, needsOwner),
      role,
      roleSource,
      roleGroupId,
      decisions: before?.decisions ?? {},
    };
    if (!before) result.newMembers.push(after);
    else if (differs(before, after)) result.changedMembers.push(after);
    result.entries.push(...memberEntries(before, after, causes));
    planPlaces(result, derived, after, places.get(after.id) ?? [], stored.teams, causes);
  }
  return result;
}

/** The only owner stays listed when WorkOS takes them away, so that it is plain who the organization has lost. */
function statusOf({ active, member, profile, removedByApi }: Derived, needsOwner: boolean): Member["status"] {
  if (active) return "active";
  const wasOwner = member?.role === "owner" && member.status !== "removed";
  return needsOwner && wasOwner && !removedByApi && profile.sourceIds.length > 0 ? "suspended" : "removed";
}

/** Memberships count too, because a leaver who is first heard of after leaving never becomes a member. */
function needsWriteBack({ active, member, person }: Derived): boolean {
  if (member && active !== (member.status === "active")) return true;
  const isOutOfStep = ({ type, stands }: Grant) => type === "membership" && stands !== active;
  return (!member || !active) && person.accounts.some(({ grants }) => grants.some(isOutOfStep));
}

function differs(before: Member, after: Member): boolean {
  const isSame = (a: unknown, b: unknown) =>
    a === b || (Array.isArray(a) && Array.isArray(b) && a.join(" ") === b.join(" "));
  return (Object.keys(after) as (keyof Member)[]).some((field) => !isSame(before[field], after[field]));
}

function memberEntries(before: Member | undefined, after: Member, causes: Causes): AuditEntry[] {
  const { id: userId, status, role, roleSource, roleGroupId } = after;
  const sourceIds = after.lineage;
  const entry = (type: AuditEntry["type"], values: Pick<AuditEntry, "before" | "after">, groupIds: string[] = []) => {
    const cause = causeOf(causes, sourceIds, groupIds);
    return { type, target: { type: "member" as const, id: userId }, userId, cause, ...values };
  };
  if (status === "active" && before?.status !== "active") {
    return [entry("member.added", { after: { status, role, roleSource } })];
  }
  if (!before) return [];
  if (status !== before.status) {
    const values = { before: { status: before.status, role: before.role }, after: { status } };
    return [entry(status === "suspended" ? "member.suspended" : "member.removed", values)];
  }
  if (status !== "active") return [];

  const entries: AuditEntry[] = [];
  if (role !== before.role) {
    const values = { before: { role: before.role, roleSource: before.roleSource }, after: { role, roleSource } };
    entries.push(
      entry(
        "member.role_changed",
        values,
        [before.roleGroupId, roleGroupId].filter((id) => id !== null),
      ),
    );
  }
  // The chain holds no names or addresses, so this says only which of them changed.
  const changed = (["email", "name"] as const).filter((field) => before[field] !== after[field]);
  if (changed.length > 0) entries.push(entry("member.updated", { after: { changed } }));
  return entries;
}

function planPlaces(
  result: Plan,
  derived: Derived,
  { id: userId, orgId, lineage }: Member,
  current: TeamMember[],
  teams: Stored["teams"],
  causes: Causes,
): void {
  const values = (place?: TeamMember) => place && { source: place.source, pinned: place.pinned };
  function note(type: AuditEntry["type"], teamId: string, before?: TeamMember, after?: TeamMember) {
    const cause = causeOf(causes, lineage, [teams.get(teamId)?.directoryGroupId, teamId]);
    const target = { type: "team" as const, id: teamId };
    result.entries.push({ type, target, userId, before: values(before), after: values(after), cause });
  }

  const unwanted = new Map(current.map((place) => [place.teamId, place]));
  for (const { teamId, source, pinned } of derived.teams) {
    const [before, after] = [unwanted.get(teamId), { userId, teamId, orgId, source, pinned }];
    unwanted.delete(teamId);
    if (!before) {
      result.joins.push(after);
      note("team.member_added", teamId, undefined, after);
    } else if (before.source !== source || before.pinned !== pinned) {
      result.changedPlaces.push(after);
      note("team.member_updated", teamId, before, after);
    }
  }
  for (const place of unwanted.values()) {
    result.leaves.push(place);
    note("team.member_removed", place.teamId, place);
  }
}
