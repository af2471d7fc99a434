import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "vitest";
import { pastClock, workosEvents } from "./events.ts";

function permutations(items) {
  if (items.length <= 1) return [items];
  return items.flatMap((item, index) => permutations(items.toSpliced(index, 1)).map((rest) => [item, ...rest]));
}

/**
 * Plays a story once for every order of its events, each in an organization of its own, and once more as one batch.
 * Every event is applied before the next is sent. `story` returns `events` and `check`, and may return `given`
 * (events that come first) and `setUp` (run after those). In place of `events`, `later` makes them after `setUp`.
 */
export async function inEveryOrder(muster, story) {
  async function begin(orders) {
    const runs = [];
    for (const order of orders) {
      const [org, clock] = [await muster.org(), pastClock()];
      runs.push({ org, order, ...story(workosEvents(org.id, clock), org, clock) });
    }
    await muster.deliver(runs.flatMap((run) => run.given ?? []));
    await Promise.all(runs.map((run) => run.setUp?.()));
    await sleep(2);
    return runs.map((run) => ({ ...run, events: run.later?.() ?? run.events }));
  }
  const [together] = await begin([null]);
  const runs = [together, ...(await begin(permutations([...together.events.keys()])))];

  await muster.send(together.events);
  for (const position of together.events.keys()) {
    await muster.deliver(runs.slice(1).map(({ events, order }) => events[order[position]]));
  }

  for (const { org, order, check } of runs) {
    try {
      await check();
      expect(await muster.admin.get(`/sync?orgId=${org.id}`)).toMatchObject({ pending: 0, failed: 0 });
    } catch (error) {
      error.message = `In the order ${order?.join(", ") ?? "all at once"}: ${error.message}`;
      throw error;
    }
  }
}
