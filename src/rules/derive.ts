import { groupBy, maxBy, unique } from "../collections.ts";
import type { Whom } from "./decisions.ts";
import { ofKind } from "./facts.ts";
import { anchorOf, type Member, membersByPerson } from "./members.ts";
import { newestUser } from "./replay/identity.ts";
import { newPerson, type Person, sourcesOf } from "./replay/people.ts";
import { replay } from "./replay/replay.ts";
import {
  accountStands,
  admissionStands,
  assignedRole,
  credentialsVoidedAt,
  decisionsVoidedAt,
  type Ground,
  groundsOf,
  groundsOfAccount,
  removedAt,
  signInsFrom,
  userStands,
} from "./replay/standing.ts";
import type { Past } from "./replay/timeline.ts";
import type { RoleAliases } from "./roles.ts";
import {
  type DirectoryGroup,
  groupsOf,
  type MappedRole,
  type Place,
  placesOf,
  type Team,
  withMapping,
} from "./teams.ts";

/** All that is known about some people, and about everyone they could be confused with. */
export interface Knowledge extends Past {
  orgDeleted: boolean;
  groups: Map<string, DirectoryGroup>;
  teams: Map<string, Team>;
  aliases: RoleAliases;
  /** Read only for their ids. */
  members: Member[];
}

type Profile = Pick<
  Member,
  "email" | "emailTrusted" | "name" | "workosUserId" | "directoryManaged" | "signIns" | "voidedAt" | "sourceIds"
>;

/** What one person should have, and why. */
export interface Derived extends MappedRole {
  person: Person;
  /** The stored member who is this person if there is one yet, and any others that turn out to be them too. */
  member: Member | undefined;
  merged: Member[];
  whom: Whom;
  active: boolean;
  profile: Profile;
  sources: Ground[];
  teams: Place[];
  /** Those that a live group puts them in, whatever an admin has decided. */
  teamsOfGroups: string[];
  /** When they last lost a source. Null if they have access, or if the facts do not tell. */
  lostAt: number | null;
  removedByApi: boolean;
}

/** From facts and decisions to status, role and teams. */
export function derive(knowledge: Knowledge): Derived[] {
  const world = replay(knowledge);
  const named = membersByPerson(world, knowledge.members);
  const pairs = groupBy(ofKind(knowledge.facts, "pair"), (pair) => pair.subject);

  function describe(person: Person, [member, ...merged]: Member[]): Derived {
    const sources = groundsOf(person);
    const active = !knowledge.orgDeleted && sources.some(({ stands }) => stands);
    const theirPairs = person.users.flatMap((user) => (userStands(user) && pairs.get(user.id)) || []);
    const groups = groupsOf(theirPairs, knowledge.groups, knowledge.directoryDeletedAt);
    const lastStart = Math.max(0, ...sources.map(({ at }) => at));
    return {
      person,
      member,
      merged,
      whom: member ? { subject: member.subject, asOf: member.asOf } : anchorOf(person, lastStart),
      active,
      profile: profileOf(person, member),
      sources,
      ...withMapping(assignedRole(person, knowledge.aliases), groups),
      teams: active ? placesOf(person, groups, knowledge.teams) : [],
      teamsOfGroups: groups.flatMap(({ group }) => (group.state === "live" ? group.teamId : [])),
      lostAt: active || knowledge.orgDeleted ? null : lastLoss(person),
      removedByApi: removedAt(person) > 0 && removedAt(person) >= lastStart,
    };
  }

  const people = new Set([...world.sources.values()].map(({ person }) => person));
  const vacated = [...named].flatMap(([person, members]) => (person && people.has(person) ? [] : members));
  return [
    ...[...people].map((person) => describe(person, named.get(person) ?? [])),
    ...vacated.map((member) => describe(newPerson(), [member])),
  ];
}

function lastLoss(person: Person): number | null {
  const endings = person.accounts.flatMap(({ endedAt, deletedAt, voidedAt }) => [endedAt, deletedAt, voidedAt]);
  return Math.max(decisionsVoidedAt(person), ...endings) || null;
}

/** The directory's name and address while it has them, else WorkOS's, else the last that was known. */
function profileOf(person: Person, member: Member | undefined): Profile {
  const standing = person.users.filter(userStands);
  const managed = standing.filter(({ state }) => state === "active");
  const newestGrant = (account: Person["accounts"][number]) =>
    Math.max(0, ...groundsOfAccount(account).map(({ at }) => at));
  const accounts = person.accounts.toSorted(
    (a, b) => Number(accountStands(b)) - Number(accountStands(a)) || newestGrant(b) - newestGrant(a),
  );
  const [account] = accounts;
  const standingAccount = account && accountStands(account) ? account : undefined;
  const naming = person.admissions.findLast((it) => it.type === "named_owner" && admissionStands(it));
  const user =
    maxBy(managed.length > 0 ? managed : standing, ({ arrivedAt }) => arrivedAt) ??
    (standingAccount || naming ? undefined : newestUser(person));
  const addressed = [user, standingAccount, naming, account, ...person.admissions].find((source) => source?.address);
  const signIns = accounts.filter(({ isUser }) => isUser);
  return {
    email: addressed?.address ?? member?.email ?? null,
    emailTrusted: addressed ? addressed.type !== "account" || addressed.trusted : (member?.emailTrusted ?? false),
    name: user?.name ?? account?.name ?? member?.name ?? null,
    workosUserId: signIns[0]?.id ?? null,
    directoryManaged: managed.length > 0,
    signIns: Object.fromEntries(signIns.map((it) => [it.id, signInsFrom(it)])),
    voidedAt: credentialsVoidedAt(person),
    sourceIds: unique(sourcesOf(person).map(({ id }) => id)).sort(),
  };
}
