import { groupBy, maxBy, unique } from "../collections.ts";
import type { Whom } from "./decisions.ts";
import { doubtsIn, othersNamed, type Part, partsOf, surelyTheirsFrom } from "./doubt.ts";
import { ofKind } from "./facts.ts";
import { anchorOf, type Member, membersByPerson } from "./members.ts";
import { newestUser } from "./replay/identity.ts";
import { type Account, newPerson, type Person, sourcesOf } from "./replay/people.ts";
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
  userStands,
} from "./replay/standing.ts";
import type { Past } from "./replay/timeline.ts";
import { covers, type RoleAliases } from "./roles.ts";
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

type Access = Omit<Derived, "person" | "member" | "merged" | "whom" | "profile">;

/** From facts and decisions to status, role and teams. */
export function derive(knowledge: Knowledge): Derived[] {
  const { world, alternatives } = replay(knowledge);
  const doubts = doubtsIn(alternatives);
  const named = membersByPerson(world, knowledge.members);
  const pairs = groupBy(ofKind(knowledge.facts, "pair"), (pair) => pair.subject);

  function accessOf(person: Person): Access {
    const sources = groundsOf(person);
    const active = !knowledge.orgDeleted && sources.some(({ stands }) => stands);
    const theirPairs = person.users.flatMap((user) => (userStands(user) && pairs.get(user.id)) || []);
    const groups = groupsOf(theirPairs, knowledge.groups, knowledge.directoryDeletedAt);
    return {
      active,
      sources,
      ...withMapping(assignedRole(person, knowledge.aliases), groups),
      teams: active ? placesOf(person, groups, knowledge.teams) : [],
      teamsOfGroups: groups.flatMap(({ group }) => (group.state === "live" ? group.teamId : [])),
      lostAt: active || knowledge.orgDeleted ? null : lastLoss(person),
      removedByApi: removedAt(person) > 0 && removedAt(person) >= lastStartOf(sources),
    };
  }

  function describe({ person, readings }: Part, members: Member[]): Derived {
    const [member, ...merged] = members;
    const access = readings.map(accessOf).reduce(least);
    const signIns = signInsByUse(person).map((it): [string, number] => [it.id, surelyTheirsFrom(doubts, it)]);
    const keyHolders = [...readings, ...members.flatMap((it) => othersNamed(doubts, it))];
    const since = Math.max(lastStartOf(access.sources), ...(readings.length > 1 ? signIns.map(([, at]) => at) : []));
    return {
      person,
      member,
      merged,
      whom: member ? { subject: member.subject, asOf: member.asOf } : anchorOf(person, since),
      profile: {
        ...profileOf(person, member),
        workosUserId: signIns[0]?.[0] ?? null,
        signIns: Object.fromEntries(signIns),
        voidedAt: Math.max(...keyHolders.map(credentialsVoidedAt)),
      },
      ...access,
    };
  }

  function describeParts(person: Person): Derived[] {
    const parts = partsOf(person, doubts);
    const partOf = ({ subject }: Member) =>
      parts.find((part) => sourcesOf(part.person).some(({ id }) => id === subject)) ?? parts[0];
    return parts.map((part) => describe(part, named.get(person)?.filter((it) => partOf(it) === part) ?? []));
  }

  const people = new Set([...world.sources.values()].map(({ person }) => person));
  const vacated = [...named].flatMap(([person, members]) => (person && people.has(person) ? [] : members));
  const nobody = newPerson();
  return [
    ...[...people].flatMap(describeParts),
    ...vacated.map((member) => describe({ person: nobody, readings: [nobody] }, [member])),
  ];
}

const lastStartOf = (sources: Ground[]) => Math.max(0, ...sources.map(({ at }) => at));

/** What both of two readings give. Between member and auditor, neither of which is less, the first holds. */
function least(one: Access, other: Access): Access {
  if (!one.active) return one;
  if (!other.active) return other;
  const { role, roleSource, roleGroupId, mapping } =
    covers(one.role, other.role) && one.role !== other.role ? other : one;
  const teams = one.teams.filter(({ teamId }) => other.teams.some((it) => it.teamId === teamId));
  return { ...one, role, roleSource, roleGroupId, mapping, teams };
}

function lastLoss(person: Person): number | null {
  const endings = person.accounts.flatMap(({ endedAt, deletedAt, voidedAt }) => [endedAt, deletedAt, voidedAt]);
  return Math.max(decisionsVoidedAt(person), ...endings) || null;
}

function accountsByUse({ accounts }: Person) {
  const newestGrant = (account: Account) => lastStartOf(groundsOfAccount(account));
  return accounts.toSorted(
    (a, b) => Number(accountStands(b)) - Number(accountStands(a)) || newestGrant(b) - newestGrant(a),
  );
}

const signInsByUse = (person: Person) => accountsByUse(person).filter(({ isUser }) => isUser);

/** The directory's name and address while it has them, else WorkOS's, else the last that was known. */
function profileOf(person: Person, member: Member | undefined) {
  const standing = person.users.filter(userStands);
  const managed = standing.filter(({ state }) => state === "active");
  const [account] = accountsByUse(person);
  const standingAccount = account && accountStands(account) ? account : undefined;
  const naming = person.admissions.findLast((it) => it.type === "named_owner" && admissionStands(it));
  const user =
    maxBy(managed.length > 0 ? managed : standing, ({ arrivedAt }) => arrivedAt) ??
    (standingAccount || naming ? undefined : newestUser(person));
  const addressed = [user, standingAccount, naming, account, ...person.admissions].find((source) => source?.address);
  return {
    email: addressed?.address ?? member?.email ?? null,
    emailTrusted: addressed ? addressed.type !== "account" || addressed.trusted : (member?.emailTrusted ?? false),
    name: user?.name ?? account?.name ?? member?.name ?? null,
    directoryManaged: managed.length > 0,
    sourceIds: unique(sourcesOf(person).map(({ id }) => id)).sort(),
  };
}
