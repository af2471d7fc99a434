import { Queue } from "bullmq";
import { describe, expect, test } from "vitest";
import { installation } from "../../src/db/state.ts";
import { apiClient, OPERATOR_TOKEN } from "../support/client.ts";
import { workosEvents } from "../support/events.ts";
import { closing, sqlOn, stopping } from "../support/finishing.ts";
import { startMuster } from "../support/muster.ts";
import { expectQueueToWork } from "../support/network.ts";
import { runMuster } from "../support/processes.ts";
import { isOnPath, localRedis } from "../support/servers.ts";
import { address, startWithWorkOS } from "../support/workos.ts";

const hasRedis = isOnPath("redis-server");

/** Each gives a queue's URL, and how to take that queue away and bring it back. */
const OUTAGES = {
  async "Postgres's queue is locked"() {
    let sql = null;
    async function begin({ environment }) {
      sql = sqlOn(environment.DATABASE_URL);
      await sql`begin`;
      await sql`lock table muster_queue.job`;
    }
    return { url: "", begin, end: () => sql`commit` };
  },
  ...(hasRedis && {
    async "Redis is down"() {
      const { url, stop, start } = await stopping(localRedis());
      return { url, begin: stop, end: start };
    },
    async "Redis is frozen"() {
      const { url, signal } = await stopping(localRedis());
      return { url, begin: () => signal("SIGSTOP"), end: () => signal("SIGCONT") };
    },
  }),
};

describe("while the queue is away", () => {
  test.each(Object.keys(OUTAGES))("as when %s, a leaver is out, in WorkOS too, and status says why", async (name) => {
    const outage = await OUTAGES[name]();
    const muster = await closing(startWithWorkOS({ environment: { REDIS_URL: outage.url } }));
    const { company, org } = await muster.customer();
    const user = company.hire(address("ann"));
    const ann = await muster.person(org, user.email);
    const metrics = async () => (await apiClient(muster.url, OPERATOR_TOKEN).request("GET", "/metrics")).text;

    await outage.begin(muster);
    muster.workos.store.directoryUsers.delete(user.id);
    await expect.poll(() => muster.workos.store.organizationMemberships.get(ann.membership.id).status).toBe("inactive");
    expect(await org.roster()).toEqual({});
    await expect.poll(() => muster.admin.get("/sync")).toMatchObject({ queueAway: true, workersUp: true });
    await expect.poll(metrics).toContain("muster_queue_away 1");

    await outage.end();
    await expectQueueToWork(muster);
    await expect.poll(metrics).toContain("muster_queue_away 0");
  });

  test.skipIf(!hasRedis)(
    "from the start, the poller still runs, a large group goes whole, and --check fails",
    async () => {
      const redis = await localRedis();
      await redis.stop();
      const environment = { REDIS_URL: redis.url, MUSTER_POLL_SECONDS: "1" };
      const muster = await closing(startWithWorkOS({ webhooks: false, environment }));
      const org = await muster.org();
      const w = workosEvents(org.id);
      const group = w.group("Everyone");
      await muster.deliver(Array.from({ length: 600 }, (_, n) => w.added(w.user(`p${n}@example.com`), group)));
      await muster.deliver(w.groupDeleted(group));
      expect(new Set(Object.values(await org.roster()))).toEqual(new Set(["member"]));
      await expect.poll(() => muster.admin.get("/sync")).toMatchObject({ pollAgeSeconds: expect.any(Number) });
      await expect
        .poll(() => runMuster(["status", "--check"], muster.environment))
        .toMatchObject({ code: 1, stdout: expect.stringMatching(/Queue +away/) });
    },
  );

  test.skipIf(!hasRedis)("only for events, as when someone pauses it, a revocation still gets through", async () => {
    const redis = await stopping(localRedis());
    const muster = await closing(startMuster({ REDIS_URL: redis.url }));
    const org = await muster.org();
    const w = workosEvents(org.id);
    const ann = w.user("ann@example.com");
    await muster.deliver(w.userCreated(ann));

    const prefix = `muster:{${(await installation(muster.services.db)).id}}`;
    const events = await closing(new Queue("event", { prefix, connection: { host: "127.0.0.1", port: redis.port } }));
    await events.pause();
    await muster.deliver(w.userDeleted(ann));
    expect(await org.roster()).toEqual({});
    expect(await events.getWaitingCount()).toBeGreaterThan(0);
  });
});

test("with no worker, status says so, and does not blame the queue", async () => {
  const muster = await closing(startMuster({}, { workers: false }));
  expect(await muster.admin.get("/sync")).toMatchObject({ workersUp: false, queueAway: false });
});
