import { expect, onTestFinished, test } from "vitest";
import { verifyChain } from "../../src/audit/chain.ts";
import { MANY_ORGS, storeEvents } from "../../src/inbox/store.ts";
import { applyNextBatch } from "../../src/sync/apply-events.ts";
import { applyTogether } from "../../src/sync/apply-together.ts";
import { takeNextSlice } from "../../src/sync/slices.ts";
import { openEnvelope } from "../../src/workos/envelope.ts";
import { workosEvents } from "../support/events.ts";
import { holdLock, startMuster } from "../support/muster.ts";

/** Organizations with the same addresses and group names, so that anything which strays between them shows. */
async function started(count, { workers = false } = {}) {
  const muster = await startMuster({}, { workers });
  onTestFinished(muster.close);
  const woken = new Set();
  const wake = (name, orgId, { urgent = false } = {}) => woken.add(`${urgent ? "urgent " : ""}${name} ${orgId}`);
  const services = { ...muster.services, jobs: { wake } };
  const orgs = Array.from({ length: count }, (_, n) => {
    const w = workosEvents(`org_${String(n).padStart(3, "0")}`);
    const [group, users] = [
      w.group("Staff"),
      ["ann", "bob", "cy"].slice(n % 3).map((it) => w.user(`${it}@example.com`)),
    ];
    const events = [w.directoryActivated(), ...users.map((user) => w.added(user, group))];
    const roster = Object.fromEntries(users.map(({ email }) => [email, "member: Staff"]));
    return { id: w.orgId, w, group, users, events, roster };
  });
  const store = (...events) =>
    storeEvents(
      services.db,
      services.jobs,
      events.flat().map((event) => openEnvelope(event)),
    );
  async function together() {
    woken.clear();
    await applyTogether(services);
    return [...woken];
  }
  const waiting = async () =>
    (await muster.sql`select distinct org_id from muster.inbox where status <> 'applied' order by 1`).map(
      (it) => it.org_id,
    );
  const rosterOf = async ({ id }) => (await muster.keyFor(id)).roster();
  return { ...muster, services, orgs, woken, store, together, waiting, rosterOf };
}

const eventsOf = (orgs) => orgs.flatMap(({ events }) => events);

test("many organizations share a job and a transaction, and each gets only its own", async () => {
  const { orgs, woken, store, together, waiting, rosterOf, sql, services } = await started(130);
  await store(eventsOf(orgs));
  expect([...woken]).toEqual([`event ${MANY_ORGS}`]);

  expect([await together(), await waiting()]).toEqual([[], []]);
  expect(await sql`select distinct xmin::text from muster.members`).toHaveLength(2);
  const sizes = await sql`select member_count, slug from muster.teams order by org_id`;
  expect(sizes.map((it) => [it.slug, it.member_count])).toEqual(orgs.map(({ users }) => ["staff", users.length]));
  for (const org of [...orgs.slice(0, 3), ...orgs.slice(-2)]) {
    expect(await rosterOf(org)).toEqual(org.roster);
    const records = 2 + 2 * org.users.length;
    expect(await verifyChain(services.db, org.id)).toMatchObject({ ok: true, records });
  }
});

test("one that is locked, or has a revocation, a backlog or an unreadable event, is left to its own job", async () => {
  const muster = await started(7);
  const { orgs, store, together, waiting, rosterOf } = muster;
  const [locked, revoking, backlogged, unreadable, ...rest] = orgs;
  await muster.org({ id: locked.id });
  await store(
    eventsOf(orgs),
    revoking.w.userDeleted(revoking.users[0]),
    Array.from({ length: 20 }, (_, n) => backlogged.w.userCreated(backlogged.w.user(`p${n}@example.com`))),
    { ...unreadable.w.directoryActivated(), created_at: "never" },
  );
  expect([...muster.woken].sort()).toEqual([`event ${MANY_ORGS}`, `urgent event ${revoking.id}`]);

  const release = await holdLock(muster, locked.id);
  expect(await together()).toEqual([
    `event ${locked.id}`,
    `urgent event ${revoking.id}`,
    `event ${backlogged.id}`,
    `event ${unreadable.id}`,
  ]);
  await release();
  expect(await waiting()).toEqual(orgs.slice(0, 4).map(({ id }) => id));
  for (const org of rest) expect(await rosterOf(org)).toEqual(org.roster);
});

test("a fault in one undoes the shared transaction, and costs the others no attempt", async () => {
  const { orgs, store, together, waiting, rosterOf, sql, services } = await started(5);
  await sql`alter table muster.team_members add check (org_id <> 'org_002')`;
  await store(eventsOf(orgs));

  expect(await together()).toEqual(orgs.map(({ id }) => `event ${id}`));
  expect(await sql`select from muster.inbox where attempts > 0 union all select from muster.facts`).toHaveLength(0);
  for (const { id } of orgs) await applyNextBatch(services, id);
  expect(await waiting()).toEqual(["org_002"]);
  for (const org of orgs.toSpliced(2, 1)) expect(await rosterOf(org)).toEqual(org.roster);
});

test("a small event with a large effect leaves the rest of it to slices", async () => {
  const { orgs, store, together, rosterOf, services } = await started(1);
  const [{ id, w, group }] = orgs;
  await store(Array.from({ length: 40 }, (_, n) => w.added(w.user(`p${n}@example.com`), group)));
  await store(w.groupDeleted(group));
  while (await applyNextBatch(services, id));
  const inStaff = async () => Object.values(await rosterOf({ id })).filter((it) => it === "member: Staff").length;

  await store(w.groupCreated(group));
  expect([await together(), await inStaff()]).toEqual([[`slice ${id}`], 5]);
  while (await takeNextSlice(services, id));
  expect(await inStaff()).toBe(40);
});

test("the sweep finds the events of many whose job was lost", async () => {
  const { orgs, store, idle, rosterOf } = await started(6, { workers: true });
  await store(eventsOf(orgs));
  await idle();
  for (const org of orgs) expect(await rosterOf(org)).toEqual(org.roster);
});
