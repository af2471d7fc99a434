import { groupBy, maxBy, unique } from "../collections.ts";
import { type DerivedRole, deriveRole } from "./derive-role.ts";
import { deriveTeams, type Place } from "./derive-teams.ts";
import type { Fact } from "./facts.ts";
import { matchMembers, sourceIdsOf } from "./match.ts";
import type { Member } from "./members.ts";
import { findPeople, type Person } from "./people.ts";
import { type Account, type DirectoryUser, type Grant, readSources } from "./sources.ts";
import type { DirectoryGroup, Team, TeamDecision } from "./teams.ts";

/** All that is known about some people, and about everyone they could be confused with. */
export interface Knowledge {
  orgDeleted: boolean;
  directoryDeletedAt: Map<string | null, number>;
  facts: Fact[];
  members: Member[];
  teamDecisions: TeamDecision[];
  groups: Map<string, DirectoryGroup>;
  teams: Map<string, Team>;
}

export const SOURCE_TYPES = ["directory_user", "membership", "invitation", "named_owner", "restore"] as const;

export interface Source {
  type: (typeof SOURCE_TYPES)[number];
  id: string | null;
  at: number;
  stands: boolean;
}

/** What one person should have, and why. */
export interface Derived extends DerivedRole {
  /** The stored member who is this person, if there is one yet. */
  member: Member | undefined;
  person: Person;
  active: boolean;
  profile: Pick<
    Member,
    "email" | "emailTrusted" | "name" | "workosUserId" | "directoryManaged" | "sourceIds" | "lineage"
  >;
  sources: Source[];
  teams: Place[];
  /** The latest deprovisioning or removal that stands against them, or 0. */
  voidedAt: number;
  /** When the last of their sources ended. Null if they have access, or if the facts do not tell. */
  lostAt: number | null;
  removedByApi: boolean;
}

/** From facts and manual decisions to status, role and teams. Pure. */
export function derive(knowledge: Knowledge): Derived[] {
  const { facts, directoryDeletedAt, members } = knowledge;
  const found = findPeople(readSources(facts, directoryDeletedAt), members);
  const { people, voidedAt } = found;
  for (const { removal } of members.map((member) => member.decisions)) {
    for (const id of removal?.sourceIds ?? []) voidedAt.set(id, Math.max(removal?.at ?? 0, voidedAt.get(id) ?? 0));
  }
  const context = { ...knowledge, voidedAt, decisionsOf: groupBy(knowledge.teamDecisions, (it) => it.userId) };

  const matches = matchMembers(found, members);
  const matched = new Set(matches.values());
  const vacated = members.filter((member) => !matched.has(member));
  return [
    ...people.map((person) => derivePerson(person, matches.get(person), context)),
    ...vacated.map((member) => derivePerson({ directoryUsers: [], accounts: [], admittedIds: [] }, member, context)),
  ];
}

interface Context extends Knowledge {
  /** By the id of a source or a member: what is dated no later than this is void. */
  voidedAt: Map<string, number>;
  decisionsOf: Map<string, TeamDecision[]>;
}

const lastDeprovisioning = (users: DirectoryUser[]) => Math.max(0, ...users.map((user) => user.deprovisionedAt));

function derivePerson(person: Person, member: Member | undefined, context: Context): Derived {
  const decisions = member?.decisions ?? {};
  const removedAt = decisions.removal?.at ?? 0;
  const leavers = person.directoryUsers.filter((user) => user.state === "deprovisioned");
  const voidedAt = Math.max(removedAt, lastDeprovisioning(leavers));
  const own = (id = "") => context.voidedAt.get(id) ?? 0;

  // Nothing but a removal voids an active directory user. A retired one also gives way to a later directory.
  const directoryUsers = person.directoryUsers.filter((user) => {
    if (user.state === "deprovisioned" || user.email === null) return false;
    const isElsewhere = ({ directoryId }: DirectoryUser) => directoryId !== user.directoryId;
    const leftElsewhereAt = user.state === "retired" ? lastDeprovisioning(leavers.filter(isElsewhere)) : 0;
    return user.createdAt > Math.max(removedAt, own(user.id), leftElsewhereAt);
  });
  const grants = person.accounts.flatMap((account) =>
    account.grants.filter(
      (grant) => grant.stands && grant.createdAt > Math.max(voidedAt, own(account.id), own(grant.id)),
    ),
  );
  const { admission } = decisions;
  const allGrants = person.accounts.flatMap((account) => account.grants);
  const sources: Source[] = [
    ...person.directoryUsers.map((user): Source => {
      return { type: "directory_user", id: user.id, at: user.createdAt, stands: directoryUsers.includes(user) };
    }),
    ...allGrants.map((grant) => ({
      type: grant.type,
      id: grant.id,
      at: grant.createdAt,
      stands: grants.includes(grant),
    })),
  ];
  if (admission) {
    const stands = admission.at > Math.max(voidedAt, own(member?.id));
    sources.push({ type: admission.kind, id: null, at: admission.at, stands });
  }

  const active = !context.orgDeleted && sources.some((source) => source.stands);
  const groups = directoryUsers.flatMap((user) =>
    user.groups.flatMap(({ id, at }) => {
      const group = context.groups.get(id);
      return group ? [{ group, at }] : [];
    }),
  );
  const assigned = decisions.role && decisions.role.at > voidedAt ? decisions.role.role : undefined;
  const teamDecisions = context.decisionsOf.get(member?.id ?? "") ?? [];
  const lastVoided = Math.max(voidedAt, own(member?.id), ...allGrants.map((grant) => own(grant.id)));
  const lastEnded = Math.max(lastVoided, ...person.accounts.map((account) => account.endedAt));
  const endsAll = (at: number) => at > 0 && sources.every((source) => source.at <= at);
  return {
    member,
    person,
    active,
    profile: profileOf(person, member, directoryUsers, grants),
    sources,
    ...deriveRole(assigned, grants, groups),
    teams: active ? deriveTeams(groups, teamDecisions, voidedAt, context.teams) : [],
    voidedAt: lastVoided,
    lostAt: !active && !context.orgDeleted && endsAll(lastEnded) ? lastEnded : null,
    removedByApi: endsAll(removedAt),
  };
}

function profileOf(person: Person, member: Member | undefined, users: DirectoryUser[], grants: Grant[]) {
  const weight = (account: Account) =>
    (account.grants.some((grant) => grants.includes(grant)) ? 2 ** 50 : 0) + (account.grants[0]?.createdAt ?? 0);
  const account = maxBy(person.accounts, weight);
  const isStanding = account !== undefined && grants.some((grant) => account.grants.includes(grant));
  const addressed = person.directoryUsers.filter((user) => user.email !== null);
  const user =
    users.find(({ state }) => state === "active") ??
    users[0] ??
    (isStanding ? undefined : maxBy(addressed, ({ tenures }) => tenures.at(-1)?.from ?? 0));
  const present = user ? { address: user.email, trusted: true } : account?.addresses[0];
  const sourceIds = sourceIdsOf(person);
  return {
    email: present?.address ?? member?.email ?? null,
    emailTrusted: present?.trusted ?? member?.emailTrusted ?? false,
    name: user?.name ?? account?.name ?? member?.name ?? null,
    workosUserId:
      maxBy(
        person.accounts.filter(({ isUser }) => isUser),
        weight,
      )?.id ?? null,
    directoryManaged: users.some(({ state }) => state === "active"),
    sourceIds,
    lineage: unique([...(member?.lineage ?? []), ...sourceIds]),
  };
}
