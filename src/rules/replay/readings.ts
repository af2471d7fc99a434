import { disjointSets, groupBy, unique } from "../../collections.ts";
import { byDate, type Moment } from "./timeline.ts";

// A listing says that something has ended, but not when. Each place that the ending may have had is one reading.

/** Moments to replay for the other readings of one circle. Past it, only the earliest dates are tried. */
export const MAX_MOMENTS_REREAD = 20_000;

/** The other orders in which things may have happened. Each covers one circle, and most timelines have none. */
export function otherReadings(timeline: Moment[]): Moment[][] {
  if (timeline.every(({ earliest }) => earliest === undefined)) return [];
  return circlesOf(timeline).flatMap((circle) =>
    datingsOf(circle).map((dates) =>
      circle.map((moment) => ({ ...moment, at: dates.get(moment) ?? moment.at })).sort(byDate),
    ),
  );
}

/** Every way to date the guesses, apart from the one that they have. */
function datingsOf(circle: Moment[]): Map<Moment, number>[] {
  let datings = [new Map<Moment, number>()];
  for (const guess of circle) {
    const dates = earlierDates(guess, circle);
    if (dates.length === 0) continue;
    if (datings.length * (dates.length + 1) * circle.length > MAX_MOMENTS_REREAD)
      return [new Map(circle.map((moment) => [moment, Math.min(moment.earliest ?? moment.at, moment.at)]))];
    datings = [...datings, ...datings.flatMap((dating) => dates.map((at) => new Map(dating).set(guess, at)))];
  }
  return datings.slice(1);
}

/** Just before each moment that it may have preceded. Between two moments, the latest date voids the most. */
function earlierDates(guess: Moment, circle: Moment[]): number[] {
  const { earliest } = guess;
  if (earliest === undefined) return [];
  return unique(circle.slice(0, circle.indexOf(guess)).map(({ at }) => (at > earliest ? at - 1 : null)));
}

/** Moments that share no id or address, even through others, cannot affect each other. */
function circlesOf(timeline: Moment[]): Moment[][] {
  const { join, rootOf } = disjointSets();
  for (const moment of timeline) for (const name of namesIn(moment)) if (name) join(subjectOf(moment), name);
  return [...groupBy(timeline, (moment) => rootOf(subjectOf(moment))).values()];
}

const subjectOf = (moment: Moment) => (moment.type === "decided" ? moment.decision.subject : moment.id);

function namesIn(moment: Moment): (string | null)[] {
  if ("record" in moment) return [moment.record.identity, moment.address];
  if (moment.type === "addressed") return [moment.address];
  if (moment.type === "decided" && "address" in moment.decision) return [moment.decision.id, moment.decision.address];
  return [];
}
