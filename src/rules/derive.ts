import { groupBy } from "../collections.ts";
import type { Whom } from "./decisions.ts";
import { doubtsIn, type Part, partsOf, undoubted } from "./doubt.ts";
import { type Entitlement, entitlementOf, lastStartOf, least, type Surroundings } from "./entitlement.ts";
import { ofKind } from "./facts.ts";
import { anchorOf, type Member, membersByPerson } from "./members.ts";
import { type Profile, profileOf } from "./profile.ts";
import { newPerson, type Person, sourcesOf } from "./replay/people.ts";
import { replay } from "./replay/replay.ts";
import type { Past } from "./replay/timeline.ts";

/** All that is known about some people, and about everyone they could be confused with. */
export interface Knowledge extends Past, Surroundings {
  /** Read only for their ids. */
  members: Member[];
}

export interface Derived extends Entitlement {
  person: Person;
  /** The stored member who is this person if there is one yet, and any others that turn out to be them too. */
  member: Member | undefined;
  merged: Member[];
  whom: Whom;
  profile: Profile;
}

/** From facts and decisions to status, role and teams. */
export function derive(knowledge: Knowledge): Derived[] {
  const { world, alternatives } = replay(knowledge);
  const doubts = doubtsIn(alternatives);
  const named = membersByPerson(world, knowledge.members);
  const pairs = groupBy(ofKind(knowledge.facts, "pair"), (pair) => pair.subject);

  function describe(part: Part, members: Member[]): Derived {
    const { person, readings } = part;
    const [member, ...merged] = members;
    const entitlement = readings.map((it) => entitlementOf(it, pairs, knowledge)).reduce(least);
    const profile = profileOf(part, members, doubts);
    const { subject, asOf } =
      member ?? anchorOf(person, Math.max(lastStartOf(entitlement.sources), ...Object.values(profile.signIns)));
    return { person, member, merged, whom: { subject, asOf }, profile, ...entitlement };
  }

  function describeParts(person: Person): Derived[] {
    const [parts, members = []] = [partsOf(person, doubts), named.get(person)];
    const partOf = ({ subject }: Member) =>
      parts.find((part) => sourcesOf(part.person).some(({ id }) => id === subject)) ?? parts[0];
    const theirs = groupBy(members, partOf);
    return parts.map((part) => describe(part, theirs.get(part) ?? []));
  }

  const people = new Set([...world.sources.values()].map(({ person }) => person));
  const vacated = [...named].flatMap(([person, members]) => (person && people.has(person) ? [] : members));
  return [...[...people].flatMap(describeParts), ...vacated.map((it) => describe(undoubted(newPerson()), [it]))];
}
