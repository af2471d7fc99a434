import { compareText } from "../collections.ts";
import type { Fact, Stamp } from "../workos/facts.ts";

/** Enough to look back past the events that follow a directory's deletion. */
const RECENT_VERSIONS = 8;
const MAX_VERSIONS = 200;

const newestFirst = (a: Stamp, b: Stamp) => b.at - a.at || compareText(b.eventId, a.eventId);

/** The parts of a version whose past still matters: who held which address when, and when things ended. */
function phaseOf(version: Stamp & Partial<Record<"email" | "verified" | "active" | "status" | "reasserts", unknown>>) {
  const { copy, deleted, email, verified, active, status, reasserts } = version;
  return [copy, deleted, verified, active, status, reasserts, email].join();
}

/**
 * Merges what is known about one object. The result is the same for any order and any repeats, because what is
 * kept depends only on the versions' own dates: the most recent, and the first and last of each phase.
 */
export function mergeHistories<V extends Stamp>(versions: V[]): V[] {
  if (versions.length === 1) return versions;
  const sorted = versions.toSorted(newestFirst);
  const distinct = sorted.filter((version, index) => index === 0 || newestFirst(sorted[index - 1] as V, version) !== 0);
  // A copy made after the object's first own event can never count.
  const firstOwn = distinct.findLastIndex((version) => !version.copy);
  const useful = distinct.filter((version, index) => !version.copy || index > firstOwn);
  if (useful.length <= RECENT_VERSIONS) return useful;

  const phases = useful.map(phaseOf);
  const boundsPhase = (phase: string, index: number) =>
    phases.indexOf(phase) === index || phases.lastIndexOf(phase) === index;
  return useful
    .filter((_, index) => index < RECENT_VERSIONS || boundsPhase(phases[index] as string, index))
    .slice(0, MAX_VERSIONS);
}

/** `known` with `news` merged in, or `known` itself if they add nothing. All are about the same object. */
export function mergeFacts(known: Fact | undefined, news: [Fact, ...Fact[]]): Fact {
  const all = known ? [known, ...news] : news;
  const history = mergeHistories<Stamp>(all.flatMap<Stamp>((fact) => fact.history));
  const directoryId = all.find((fact) => fact.directoryId !== null)?.directoryId ?? null;
  const isSame =
    known?.directoryId === directoryId &&
    known.history.length === history.length &&
    history.every((version, index) => version === known.history[index]);
  const { kind, subject, id } = news[0];
  return isSame ? known : ({ kind, subject, id, directoryId, history } as Fact);
}
