import { deepStrictEqual } from "node:assert";
import { CHANGES, shuffled, simulatedDirectory } from "../simulation.ts";

const EVENTS_EACH = 500;
const ADDRESSES = 40;
const OPEN_AT_ONCE = 8;
/** A membership that overtakes its user costs a call to WorkOS, which allows 40 a second. So few companies sign in. */
const ONE_SIGNS_IN_OF = 20;

export const WITHOUT_SIGN_INS = CHANGES.filter((name) => name !== "signIn");

export const changeAtRandom = (directory, changes, random) =>
  directory.change(changes[random(changes.length)], random(10_000), random(10_000));

/** What a simulated directory says that its organization has by now. */
export const expectedOf = (directory) => ({ roster: directory.roster(), teams: directory.teamNames() });

export async function checkState(org, expected) {
  const teams = (await org.list("/teams")).map(({ name }) => name).sort();
  deepStrictEqual({ id: org.id, roster: await org.roster(), teams }, { id: org.id, ...expected });
}

/**
 * Yields `count` events of many small companies, a few at a time, each company's in any order. Their dates are from
 * before Muster's first start, so their leavers are owed no write-back. `onCompany` is told how each must end.
 */
export function* directoryEvents({ count, random, onCompany }) {
  const open = [];
  // Muster derives a company once for each batch. To be over in minutes, a long run sends a company's events in bursts.
  const longestBurst = Math.min(Math.ceil(count / 2_500), EVENTS_EACH);
  for (let [made, companies] = [0, 0]; made < count || open.length > 0; ) {
    while (made < count && open.length < OPEN_AT_ONCE) {
      const orgId = `org_simulated${companies}`;
      const changes = companies++ % ONE_SIGNS_IN_OF === 0 ? CHANGES : WITHOUT_SIGN_INS;
      const [directory, events] = [simulatedDirectory(orgId, ADDRESSES), []];
      directory.change("hire");
      while (events.length < Math.min(EVENTS_EACH, count - made)) {
        changeAtRandom(directory, changes, random);
        events.push(...directory.takeEvents());
      }
      made += events.length;
      open.push(shuffled(events, random));
      onCompany(orgId, expectedOf(directory));
    }
    const index = random(open.length);
    const burst = open[index].splice(0, 1 + random(longestBurst));
    if (open[index].length === 0) open.splice(index, 1);
    yield* burst;
  }
}
