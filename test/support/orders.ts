import { expect } from "vitest";
import { pastClock, workosEvents } from "./events.ts";

function permutations(items) {
  if (items.length <= 1) return [items];
  return items.flatMap((item, index) => permutations(items.toSpliced(index, 1)).map((rest) => [item, ...rest]));
}

/**
 * Plays a story once for every order of its events, each in an organization of its own, and once more as one batch.
 * Every event is applied before the next is sent. `story` returns `events` and `check`, and may return `given`
 * (events that come first) and `setUp` (run after those).
 */
export async function inEveryOrder(muster, story) {
  const tell = async (order) => {
    const org = await muster.org();
    const clock = pastClock();
    return { org, order, ...story(workosEvents(org.id, clock), org, clock) };
  };
  const together = await tell(null);
  const runs = [together];
  for (const order of permutations([...together.events.keys()])) runs.push(await tell(order));

  await muster.deliver(runs.flatMap((run) => run.given ?? []));
  await Promise.all(runs.map((run) => run.setUp?.()));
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
