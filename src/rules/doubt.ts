import { groupBy, unique } from "../collections.ts";
import type { Whom } from "./decisions.ts";
import {
  type Account,
  type DirectoryUser,
  newPerson,
  type Person,
  personOf,
  type Source,
  sourcesOf,
  type World,
} from "./replay/people.ts";
import { hasOwnersClaim, signInsFrom, signInsOf, userStands } from "./replay/standing.ts";

// Where readings of the past differ, two are one person only if all say so, and have only what all give them.

/** Sources that are one person's in every reading, and who that is in each. */
export interface Part {
  person: Person;
  readings: Person[];
  /** The source that shows who that is, if there is any doubt. */
  leader?: Source;
}

export const undoubted = (person: Person): Part => ({ person, readings: [person] });

const inAllReadings = <S extends Source>(alternatives: World[], source: S) => [
  source,
  ...alternatives.flatMap((world) => (world.sources.get(source.id) as S | undefined) ?? []),
];

/** The first part keeps whatever is past. A WorkOS user that may be either of two people's is a part of its own. */
export function partsOf(person: Person, alternatives: World[]): Part[] {
  if (alternatives.length === 0) return [undoubted(person)];
  const sources = sourcesOf(person);
  const usersWho = (state: DirectoryUser["state"]) => person.users.filter((it) => it.state === state);
  const living: Source[] = [...usersWho("active"), ...signInsOf(person), ...usersWho("retired")];
  const [first] = living;
  if (!first) {
    const holders = sources.flatMap((source) => inAllReadings(alternatives, source).map((it) => it.person));
    return [{ person, readings: unique(holders) }];
  }

  const isWith = (one: Source, other: Source) =>
    alternatives.every(({ sources }) => sources.get(one.id)?.person === sources.get(other.id)?.person);
  const leaderOf = (source: Source) => (living.includes(source) && living.find((it) => isWith(source, it))) || first;
  // What is left of a deleted directory is nobody by itself, unless it stands.
  const holderOf = (it: Source) => (it.id !== first.id && isVoidRecord(it) ? newPerson() : it.person);
  return [...groupBy([...living, ...sources], leaderOf)].map(([leader, theirs]) => ({
    person: only(person, new Set(theirs)),
    readings: unique(inAllReadings(alternatives, leader).map(holderOf)),
    leader,
  }));
}

const isVoidRecord = (it: Source) => it.type === "user" && it.state === "retired" && !userStands(it);

const only = (person: Person, sources: Set<Source>): Person => ({
  ...person,
  users: person.users.filter((it) => sources.has(it)),
  accounts: person.accounts.filter((it) => sources.has(it)),
  admissions: person.admissions.filter((it) => sources.has(it)),
});

export const partNamedBy = ({ subject }: Whom, parts: Part[]) =>
  parts.find(({ person }) => sourcesOf(person).some(({ id }) => id === subject)) ?? parts[0];

/** Whom else a `userId` may name. */
export const othersNamed = (alternatives: World[], whom: Whom) =>
  alternatives.flatMap((world) => personOf(world, whom) ?? []);

/** Whether their role is in doubt, and in some reading they are an owner or were one. */
export const mayBeAnOwner = ({ readings }: Part) => readings.length > 1 && readings.some(hasOwnersClaim);

/** Sessions and tokens from before then may be somebody else's. */
export const surelyTheirsFrom = (alternatives: World[], account: Account) =>
  Math.max(...inAllReadings(alternatives, account).map(signInsFrom));
