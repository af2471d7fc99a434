import { ok, strictEqual } from "node:assert";
import { pastClock, workosEvents } from "../test/support/events.ts";
import { sendAll, signedWebhook } from "./load.ts";
import { timeSync, waitFor, withMuster, withMusterDatabase, withServer } from "./services.ts";
import { firstSync } from "./workloads.ts";

/** From sending one event to its being applied. */
export async function applyMs(muster, event) {
  const startedAt = performance.now();
  await muster.send(event);
  await waitFor(
    async () => (await muster.sql`select status from muster.inbox where id = ${event.id}`)[0].status === "applied",
    1,
  );
  return performance.now() - startedAt;
}

/** A backlog is stored with no worker up. Once it is being applied, two people are deprovisioned. */
export function revocationBehindBacklog(servers, userCount) {
  const backlog = firstSync("org_large", userCount);
  const other = workosEvents("org_other", pastClock());
  const leavers = [backlog.w, other].map((w) => ({ w, user: w.user("leaver@example.com") }));
  return withMusterDatabase(servers, async (serve) => {
    await serve([], (muster) => muster.deliver(leavers.map(({ w, user }) => w.userCreated(user))));
    await serve(["--no-workers"], (muster) => sendAll(muster.url, backlog.events.map(signedWebhook)));
    return serve([], async (muster) => {
      const [sameMs, otherMs] = [
        await applyMs(muster, leavers[0].w.userDeleted(leavers[0].user)),
        await applyMs(muster, other.userDeleted(leavers[1].user)),
      ];
      strictEqual((await muster.sql`select from muster.members where status = 'removed'`).length, 2);
      ok(!(await muster.isDone()), "The backlog was still there.");
      await waitFor(muster.isDone, 100);
      const [{ seconds, members }] = await muster.sql`
        select date_part('epoch', max(settled_at) - min(settled_at)) as seconds,
          (select count(*)::int from muster.members where status = 'active') as members
        from muster.inbox where type in ('dsync.group.created', 'dsync.group.user_added')`;
      strictEqual(members, userCount);
      return { sameMs, otherMs, backlogSeconds: seconds };
    });
  });
}

/** A first sync whose records are being sent to an endpoint. Its rate is that of applying: deliveries trail behind. */
export function syncWithWebhook(servers, workload) {
  let delivered = 0;
  function take(incoming, response) {
    delivered++;
    incoming.resume().on("end", () => response.end());
  }
  return withServer(take, (url) =>
    withMuster(servers, async (muster) => {
      await muster.admin.post("/webhooks", { url });
      const synced = await timeSync(muster, workload);
      ok(delivered > 0, "Records were delivered meanwhile.");
      return { ...synced, deliveredPerSecond: (delivered * synced.perSecond) / workload.events.length };
    }),
  );
}

/** A first sync, and what it leaves on disk for good: tables and indexes, once payloads are dropped and space is reclaimed. */
export function syncAndWeigh(servers, workload) {
  return withMuster({ ...servers, environment: { MUSTER_RETENTION_DAYS: "0" } }, async (muster) => {
    const { sql } = muster;
    async function bytes() {
      const tables = await sql`select 'muster.' || tablename as name from pg_tables where schemaname = 'muster'`;
      let sum = 0;
      for (const { name } of tables) {
        await sql`vacuum full ${sql(name)}`;
        sum += (await sql`select pg_total_relation_size(${name}::text)::float8 as size`)[0].size;
      }
      return sum;
    }
    const synced = await timeSync(muster, workload);
    // This makes pruning due again.
    await sql`delete from muster.timers`;
    await waitFor(
      async () => (await sql`select from muster.inbox where payload is not null limit 1`).length === 0,
      200,
    );
    return { ...synced, kbPerMember: (await bytes()) / 1000 / workload.expected.members };
  });
}
