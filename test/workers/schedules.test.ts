import { expect, onTestFinished, test } from "vitest";
import { prune } from "../../src/sync/prune.ts";
import { apiClient, OPERATOR_TOKEN } from "../support/client.ts";
import { workosEvents } from "../support/events.ts";
import { startMuster } from "../support/muster.ts";
import { customer, startWorkOS } from "../support/workos.ts";

async function closing(starting) {
  const started = await starting;
  onTestFinished(() => started.close());
  return started;
}

async function metricsOf({ url }) {
  const { text } = await apiClient(url, OPERATOR_TOKEN).request("GET", "/metrics");
  return Object.fromEntries(
    [...text.matchAll(/^muster_(\S+) (\S+)$/gm)].map(([, name, value]) => [name, Number(value)]),
  );
}

test("the poller brings what no webhook did, past a malformed event, and goes on from its cursor after a restart", async () => {
  const workos = await closing(startWorkOS());
  const company = await customer(workos);
  workos.store.events.insert({
    object: "event",
    event: "dsync.user.created",
    data: { organization_id: company.id },
    organization_id: company.id,
  });
  const users = company.hireMany(130, [company.group("Eng")]);
  const first = await closing(
    startMuster({ ...workos.environment, MUSTER_POLL_SECONDS: "1", MUSTER_WRITE_BACK: "false" }),
  );
  const org = await first.org({ id: company.id });
  await expect.poll(async () => (await org.team("Eng"))?.memberCount).toBe(130);
  expect(await first.admin.get("/sync")).toMatchObject({ failed: 1, pollError: null });

  const cursor = async ({ sql }) =>
    (await sql`select value->>'cursor' as id from muster.state where name = 'poll'`)[0].id;
  const polled = workos.store.events.all().at(-1).id;
  await expect.poll(() => cursor(first)).toBe(polled);
  await first.close();

  workos.store.directoryUsers.delete(users[0].id);
  const second = await closing(startMuster(first.environment));
  const again = await second.keyFor(org.id);
  await expect.poll(async () => (await again.member(users[0].email)).status).toBe("removed");
});

test("a poll that fails says why, and the next one that works clears it", async () => {
  const workos = await closing(startWorkOS());
  const heal = workos.fail("GET", "/events", 401);
  const muster = await closing(startMuster({ ...workos.environment, MUSTER_POLL_SECONDS: "1" }));
  const status = () => muster.admin.get("/sync");
  await expect
    .poll(status)
    .toMatchObject({ pollAgeSeconds: null, pollError: expect.stringContaining("WORKOS_API_KEY") });
  heal();
  await expect.poll(status).toMatchObject({ pollAgeSeconds: expect.any(Number), pollError: null });
});

test("the first start takes in all that WorkOS has, once however many processes start", async () => {
  const workos = await closing(startWorkOS());
  const companies = [await customer(workos, "One"), await customer(workos, "Two")];
  for (const company of companies) company.hireMany(3);
  const muster = await closing(startMuster({ ...workos.environment, MUSTER_RECONCILE_HOURS: "6" }));
  await closing(startMuster(muster.environment));
  await expect.poll(async () => (await muster.admin.list("/orgs")).map(({ name }) => name)).toEqual(["One", "Two"]);
  for (const { id } of companies) {
    const org = await muster.keyFor(id);
    await expect.poll(() => org.list("/sync/runs")).toMatchObject([{ status: "done" }]);
    expect(await org.list("/members")).toHaveLength(3);
  }
});

test("the schedule mends drift with nobody asking", async () => {
  const workos = await closing(startWorkOS());
  const company = await customer(workos);
  const [user] = company.hireMany(1);
  const muster = await closing(startMuster({ ...workos.environment, MUSTER_RECONCILE_HOURS: "0.0005" }));
  const org = await muster.org({ id: company.id });
  await expect.poll(() => org.list("/members")).toHaveLength(1);
  workos.store.directoryUsers.updateSilent(user.id, { state: "inactive" });
  await expect.poll(() => org.list("/members")).toHaveLength(0);
});

test("metrics count outcomes, and pruning drops old applied payloads but neither failed ones nor the counts", async () => {
  const muster = await closing(startMuster());
  const w = workosEvents("org_metrics");
  const [old, recent] = [w.groupCreated(w.group("Old")), w.groupCreated(w.group("Recent"))];
  const broken = w.event("dsync.user.created", { organization_id: w.orgId });
  await muster.deliver(old, recent, broken);
  await muster.post("{}", "forged");
  const expected = {
    'events_total{outcome="applied"}': 2,
    'events_total{outcome="failed"}': 1,
    'webhooks_total{status="200"}': 3,
    'webhooks_total{status="401"}': 1,
    pending_events: 0,
    failed: 1,
    orgs_needing_owner: 1,
  };
  expect(await metricsOf(muster)).toMatchObject(expected);

  await muster.sql`update muster.inbox set settled_at = now() - interval '31 days' where id <> ${recent.id}`;
  await muster.sql`update muster.event_counts set hour = hour - interval '31 days'`;
  await prune(muster.services.db, 30);
  const kept = await Promise.all(
    [old, recent, broken].map(async ({ id }) => (await muster.admin.get(`/events/${id}`)).payload !== null),
  );
  expect(kept).toEqual([false, true, true]);
  expect(await metricsOf(muster)).toMatchObject(expected);
});
