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
import { signInsFrom, signInsOf, userStands } from "./replay/standing.ts";

// Where readings of the past differ, two are one person only if all say so, and have only what all give them.

/** By source, the other readings that it is in. */
export type Doubts = ReadonlyMap<string, World[]>;

export function doubtsIn(alternatives: World[]): Doubts {
  const doubts = new Map<string, World[]>();
  for (const world of alternatives) {
    for (const id of world.sources.keys()) {
      if (!doubts.has(id)) doubts.set(id, []);
      doubts.get(id)?.push(world);
    }
  }
  return doubts;
}

/** Sources that are one person's in every reading, and who that is in each. */
export interface Part {
  person: Person;
  readings: Person[];
}

export const undoubted = (person: Person): Part => ({ person, readings: [person] });

const inAllReadings = <S extends Source>(doubts: Doubts, source: S) => [
  source,
  ...(doubts.get(source.id) ?? []).flatMap((world) => (world.sources.get(source.id) as S | undefined) ?? []),
];

/** The first part keeps whatever is past. A WorkOS user that may be either of two people's is a part of its own. */
export function partsOf(person: Person, doubts: Doubts): Part[] {
  const sources = sourcesOf(person);
  if (!sources.some(({ id }) => doubts.has(id))) return [undoubted(person)];
  const usersWho = (state: DirectoryUser["state"]) => person.users.filter((it) => it.state === state);
  const living: Source[] = [...usersWho("active"), ...signInsOf(person), ...usersWho("retired")];
  const [first] = living;
  if (!first) {
    const holders = sources.flatMap((source) => inAllReadings(doubts, source).map((it) => it.person));
    return [{ person, readings: unique(holders) }];
  }

  const isWith = (one: Source, other: Source) =>
    (doubts.get(one.id) ?? []).every(({ sources }) => sources.get(one.id)?.person === sources.get(other.id)?.person);
  const leaderOf = (source: Source) => (living.includes(source) && living.find((it) => isWith(source, it))) || first;
  // What is left of a deleted directory is nobody by itself, unless it stands.
  const holderOf = (it: Source) => (it.id !== first.id && isVoidRecord(it) ? newPerson() : it.person);
  return [...groupBy([...living, ...sources], leaderOf)].map(([leader, theirs]) => ({
    person: only(person, new Set(theirs)),
    readings: unique(inAllReadings(doubts, leader).map(holderOf)),
  }));
}

const isVoidRecord = (it: Source) => it.type === "user" && it.state === "retired" && !userStands(it);

const only = (person: Person, sources: Set<Source>): Person => ({
  ...person,
  users: person.users.filter((it) => sources.has(it)),
  accounts: person.accounts.filter((it) => sources.has(it)),
  admissions: person.admissions.filter((it) => sources.has(it)),
});

/** Whom else a `userId` may name. */
export const othersNamed = (doubts: Doubts, whom: Whom) =>
  (doubts.get(whom.subject) ?? []).flatMap((world) => personOf(world, whom) ?? []);

/** Sessions and tokens from before then may be somebody else's. */
export const surelyTheirsFrom = (doubts: Doubts, account: Account) =>
  Math.max(...inAllReadings(doubts, account).map(signInsFrom));
