import { groupBy } from "../collections.ts";
import type { Whom } from "./decisions.ts";
import { mayBeAnOwner, othersNamed, type Part, partNamedBy, partsOf, undoubted } from "./doubt.ts";
import { type Entitlement, entitlementOf, isMore, least, type Surroundings } from "./entitlement.ts";
import { ofKind } from "./facts.ts";
import { anchorOf, type Member, membersByPerson } from "./members.ts";
import { type Profile, profileOf } from "./profile.ts";
import { newPerson, type Person, returnersNamed, sourcesOf } from "./replay/people.ts";
import { type Outcome, replay } from "./replay/replay.ts";
import { credentialsVoidedAt, lastStartOf } from "./replay/standing.ts";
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
  /** The source that new decisions must be about, where `whom` may have been somebody else. */
  decideAbout: string | undefined;
  /** Whether they might have more, were it known when something was deleted. */
  inDoubt: boolean;
  /** Whether a decision about them may turn out to have been about an owner, whatever they are shown as. */
  reachesOwner: boolean;
  profile: Profile & Pick<Member, "voidedAt">;
}

/** From facts and decisions to status, role and teams. */
export function derive(knowledge: Knowledge): Derived[] {
  const pairs = groupBy(ofKind(knowledge.facts, "pair"), (pair) => pair.subject);
  const unplaced = groupBy(knowledge.members, ({ subject }) => subject);

  function describe(part: Part, [member, ...merged]: Member[], outcome?: Outcome): Derived {
    const alternatives = outcome?.alternatives ?? [];
    const { person, readings, leader } = part;
    const entitlements = readings.map((it) => entitlementOf(it, pairs, knowledge));
    const entitlement = entitlements.reduce(least);
    const profile = profileOf(person, member, alternatives);
    const { subject, asOf } =
      member ?? anchorOf(person, Math.max(lastStartOf(entitlement.sources), ...Object.values(profile.signIns)));
    const whom = { subject, asOf };
    const named = [whom, ...merged].flatMap((it) => othersNamed(alternatives, it));
    const isShared = outcome && [outcome.world, ...alternatives].some((it) => returnersNamed(it, whom).length > 0);
    const isSure = !isShared && named.every((it) => readings.includes(it));
    return {
      ...{ person, member, merged, whom, ...entitlement },
      decideAbout: isSure ? undefined : (leader ?? (isShared ? sourcesOf(person)[0] : undefined))?.id,
      inDoubt: entitlements.some((it) => isMore(it, entitlement)),
      reachesOwner: mayBeAnOwner(part),
      profile: { ...profile, voidedAt: Math.max(...[...readings, ...named].map(credentialsVoidedAt)) },
    };
  }

  function describeAll(outcome: Outcome): Derived[] {
    const { world, alternatives } = outcome;
    const members = [...world.sources.keys()].flatMap((id) => unplaced.get(id) ?? []);
    for (const id of world.sources.keys()) unplaced.delete(id);
    const named = membersByPerson(world, members);
    const people = new Set([...world.sources.values()].map(({ person }) => person));
    const present = [...people].flatMap((person) => {
      const parts = partsOf(person, alternatives);
      const theirs = groupBy(named.get(person) ?? [], (member) => partNamedBy(member, parts));
      return parts.map((part) => describe(part, theirs.get(part) ?? [], outcome));
    });
    return [
      ...present,
      ...[...named].flatMap(([person, ids]) => (person && people.has(person) ? [] : ids.map(vacated))),
    ];
  }

  const vacated = (member: Member) => describe(undoubted(newPerson()), [member]);

  // One outcome at a time, since its alternatives can take much memory.
  const people = Array.from(replay(knowledge), describeAll).flat();
  return [...people, ...[...unplaced.values()].flat().map(vacated)];
}
