import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { CHANGES, passOnAccounts } from "../simulation/changes.ts";
import { historyOf } from "../simulation/history.ts";
import { newWorld } from "../simulation/world.ts";
import { useMuster } from "../support/muster.ts";
import { DIALECTS, provider } from "./providers.ts";

const HISTORIES = Number(process.env.SCIM_HISTORIES ?? 6);

const muster = useMuster();

/**
 * A simulated company whose directories reach Muster through WorkOS, or with a `dialect` over SCIM. The function that
 * it returns makes a change, and says who then has what.
 */
async function company(dialect) {
  let last = 0;
  const org = await muster.org();
  const world = newWorld(org.id, () => {
    last = Math.max(Date.now(), last + 1);
    return last;
  });
  const scim = dialect && provider(org, dialect);

  return async ([name, a, b]) => {
    CHANGES[name](world, a, b);
    passOnAccounts(world);
    await sleep(Math.max(0, last + 2 - Date.now()));
    const events = world.outbox.splice(0);
    const isPushed = ({ event }) => scim && event.startsWith("dsync.");
    for (const event of events.filter(isPushed)) await scim.push(event);
    await muster.deliver(events.filter((event) => !isPushed(event)));
    for (const group of world.directories.flatMap(({ groups }) => groups).filter((it) => it.role && !it.isMapped))
      group.isMapped = await org.put(`/directory-groups/${scim?.idOf(group.wire) ?? group.wire.id}/role`, {
        role: group.role,
      });
    const roster = Object.entries(await org.roster());
    return roster
      .flatMap(([email, all]) => all.split(" AND ").map((access) => `${email.split("@")[0]} ${access}`))
      .sort();
  };
}

const dialects = Object.keys(DIALECTS);

test.each(Array.from({ length: HISTORIES }, (_, n) => [n + 1, dialects[n % dialects.length]]))(
  "history %i gives the same access through %s as through WorkOS, after every step",
  async (seed, dialect) => {
    const [throughWorkOS, throughScim] = [await company(), await company(DIALECTS[dialect])];
    // A user who is created anew is a new person in SCIM, where WorkOS has `idp_id` to say that it is a rehire.
    const steps = historyOf(seed, 60).steps.filter(([name]) => name in CHANGES && name !== "rehire");
    for (const [index, step] of steps.entries()) {
      const [expected, actual] = await Promise.all([throughWorkOS(step), throughScim(step)]);
      expect(actual, steps.slice(0, index + 1).join("; ")).toEqual(expected);
    }
  },
);
