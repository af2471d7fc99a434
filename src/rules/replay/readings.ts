import { disjointSets, groupBy, unique } from "../../collections.ts";
import { phaseOf } from "../history.ts";
import { byDate, type Moment } from "./timeline.ts";

// A listing says that something has ended, but not when. Each place that the ending may have had is one reading.

/** Moments to replay for the other readings of one circle. Past it, not every combination of dates is tried. */
export const MAX_MOMENTS_REREAD = 200_000;

const isGuess = ({ earliest }: Moment) => earliest !== undefined;

/** All that is certain as one, and each circle that holds a guess by itself. Most timelines hold none. */
export function apartByDoubt(timeline: Moment[]): Moment[][] {
  if (!timeline.some(isGuess)) return [timeline];
  const circles = circlesOf(timeline);
  const inDoubt = circles.filter((circle) => circle.some(isGuess));
  const taken = new Set(inDoubt.flat());
  return [timeline.filter((moment) => !taken.has(moment)), ...inDoubt];
}

/** The other orders in which things may have happened. */
export function otherReadings(circle: Moment[]): Moment[][] {
  return datingsOf(circle).map((dates) =>
    circle.map((moment) => (dates.has(moment) ? { ...moment, at: dates.get(moment) ?? 0 } : moment)).sort(byDate),
  );
}

type Dating = Map<Moment, number>;

/** Every way to date the guesses, apart from the one that they have. */
function datingsOf(circle: Moment[]): Dating[] {
  const guesses = circle.filter(isGuess);
  if (guesses.length === 0) return [];
  const [changes, most] = [withoutRepeats(circle), MAX_MOMENTS_REREAD / circle.length];
  let datings: Dating[] = [new Map()];
  for (const guess of guesses) {
    const dates = earlierDates(guess, changes);
    if (datings.length * (dates.length + 1) > most) return someDatings(guesses, changes, most);
    datings = [...datings, ...datings.flatMap((dating) => dates.map((at) => new Map(dating).set(guess, at)))];
  }
  return datings.slice(1);
}

/** All at their earliest, then one at a time for as long as there is room. */
function someDatings(guesses: Moment[], changes: Moment[], most: number): Dating[] {
  const datings = [new Map(guesses.map((guess) => [guess, Math.min(guess.earliest ?? 0, guess.at)]))];
  for (const guess of guesses) {
    const dates = earlierDates(guess, changes);
    if (datings.length + dates.length > most) break;
    datings.push(...dates.map((at) => new Map([[guess, at]])));
  }
  return datings;
}

/** Just before each change that it may have preceded. Between two changes, the latest date voids the most. */
function earlierDates(guess: Moment, changes: Moment[]): number[] {
  const before = changes.slice(0, changes.indexOf(guess));
  return unique(before.map(({ at }) => (at > (guess.earliest ?? at) ? at - 1 : null)));
}

/** A new name, say, makes no difference to an ending. */
function withoutRepeats(circle: Moment[]): Moment[] {
  const phases = new Map<string, string>();
  function isNews(about: string, phase: string): boolean {
    const was = phases.get(about);
    phases.set(about, phase);
    return phase !== was;
  }
  return circle.filter((moment) => {
    if (moment.type === "membership") return isNews(moment.membershipId, phaseOf(moment.version)) || isGuess(moment);
    if ("address" in moment) return isNews(moment.id, [moment.type, ...namesIn(moment)].join()) || isGuess(moment);
    return moment.type !== "writtenBack";
  });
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
