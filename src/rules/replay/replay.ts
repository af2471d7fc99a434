import { ofKind } from "../facts.ts";
import {
  acceptInvitation,
  awaitEcho,
  changeMembership,
  deleteAccount,
  giveAddress,
  noteInvitation,
} from "./accounts.ts";
import { decide } from "./decide.ts";
import { deprovision, provision, retire } from "./directory-users.ts";
import { joinTwins, separateSignIns } from "./identity.ts";
import { nobody, type World } from "./people.ts";
import { apartByDoubt, otherReadings } from "./readings.ts";
import { noteReturn } from "./standing.ts";
import { type Moment, type MomentOf, type Past, timelineOf } from "./timeline.ts";

const STEPS: { [T in Moment["type"]]: (world: World, moment: MomentOf<T>) => void } = {
  provisioned: provision,
  deprovisioned: deprovision,
  retired: retire,
  addressed: giveAddress,
  invited: noteInvitation,
  accepted: acceptInvitation,
  membership: changeMembership,
  accountDeleted: deleteAccount,
  writtenBack: awaitEcho,
  decided: decide,
};

/** How some people stand. Where a date is a guess, `alternatives` are how they would had it been another. */
export interface Outcome {
  world: World;
  alternatives: World[];
}

/** Sorts all that is known by date and plays it forward, as a plain one-at-a-time handler would. */
export function* replay(past: Past): Generator<Outcome> {
  const invitationIds = new Set(ofKind(past.facts, "invitation").map(({ id }) => id));
  function play(moments: Moment[]): World {
    const world = moments.reduce(step, nobody(invitationIds));
    joinTwins(world);
    return world;
  }
  for (const timeline of apartByDoubt(timelineOf(past)))
    yield { world: play(timeline), alternatives: otherReadings(timeline).map(play) };
}

function step(world: World, moment: Moment): World {
  world.now = moment.at;
  (STEPS[moment.type] as (world: World, moment: Moment) => void)(world, moment);
  const concerned = world.sources.get(moment.type === "decided" ? moment.decision.subject : moment.id);
  if (!concerned) return world;
  separateSignIns(concerned.person);
  noteReturn(concerned.person, world.now);
  return world;
}
