import type { WriteBack } from "./decisions.ts";
import type { Derived } from "./derive.ts";
import type { Fact } from "./facts.ts";
import { signInsFrom, signInsOf } from "./replay/standing.ts";

/**
 * What a person should have, against what WorkOS says. A leaver's active membership is deactivated, and one that
 * Muster deactivated is reactivated once they have access. One that somebody else ended is left as it is.
 */
function writeBacksFor({ active, person }: Pick<Derived, "active" | "person">): WriteBack[] {
  const [wrong, status] = active ? (["held", "active"] as const) : (["active", "inactive"] as const);
  return person.accounts.flatMap(({ id: workosUserId, memberships, deletedAt }) =>
    memberships
      .filter((membership) => membership.status === wrong && !deletedAt)
      .map(
        ({ id, changedAt }): WriteBack => ({ workosUserId, membershipId: id, status, at: changedAt, state: "owed" }),
      ),
  );
}

/** Whether `noted` is the same change as `wanted`, with nothing having happened to the membership since. */
const isSameChange = (noted: WriteBack, wanted: WriteBack) =>
  noted.membershipId === wanted.membershipId && noted.status === wanted.status && noted.at >= wanted.at;

/**
 * The calls to make, given the memberships as WorkOS has `justListed` them. Only what a plan has owed is made, since
 * that is what the audit trail and the brake have seen. `spent` notes have no echo to come.
 */
export function dueWriteBacks(derived: Derived, noted: WriteBack[], justListed: Fact[]) {
  const changedAt = new Map(
    derived.person.accounts.flatMap(({ memberships }) => memberships.map((it) => [it.id, it.changedAt])),
  );
  const spent = noted.filter(({ membershipId, state, at }) => {
    const since = changedAt.get(membershipId);
    return since !== undefined && (state === "owed" || (state === "made" && at >= since));
  });
  const calls = writeBacksFor(derived).flatMap((wanted): WriteBack[] => {
    const listedAt = justListed.find(({ id }) => id === wanted.membershipId)?.history[0]?.at;
    const isOwed = spent.some((it) => isSameChange(it, wanted));
    return isOwed && listedAt ? [{ ...wanted, at: Math.max(wanted.at, listedAt), state: "made" }] : [];
  });
  return { calls, spent };
}

/** For each of their WorkOS users, the time before which no session may stay open. A leaver keeps none. */
export function sessionCutoffs({ active, person }: Pick<Derived, "active" | "person">): [userId: string, number][] {
  return signInsOf(person)
    .map((account): [string, number] => [account.id, active ? signInsFrom(account) : Number.POSITIVE_INFINITY])
    .filter(([, cutoff]) => cutoff > 0);
}

export interface Carrying {
  /** What happened before then is carried through to WorkOS only by a run, where the brake sees it. */
  startedAt: number;
  isRun: boolean;
}

/** The write-backs that are not in hand yet: none if only sessions and invitations must end, and null if nothing must. */
export function newWriteBacks(
  derived: Derived,
  noted: ReadonlyMap<string, WriteBack[]>,
  { startedAt, isRun }: Carrying,
): WriteBack[] | null {
  const { active, member, profile, lostAt } = derived;
  const isOld = (at: number | null) => !isRun && at !== null && at < startedAt;
  if (isOld(lostAt)) return null;

  // A run mends what was left undone. What WorkOS has refused is not asked again until the membership changes.
  const isInHand = (wanted: WriteBack) =>
    noted.get(wanted.membershipId)?.some((it) => isSameChange(it, wanted) && (!isRun || it.state === "refused"));
  const writeBacks = writeBacksFor(derived).filter((wanted) => !isInHand(wanted));
  const mustSignOut = active
    ? Object.entries(profile.signIns).some(([id, at]) => at > (member?.signIns[id] ?? 0) && !isOld(at))
    : member?.status === "active";
  return writeBacks.length > 0 || mustSignOut ? writeBacks : null;
}
