import { readFileSync } from "node:fs";
import { expect, inject, test } from "vitest";
import { record } from "../../src/audit/chain.ts";
import { inOrg } from "../../src/db/org-transaction.ts";
import { OPERATOR } from "../../src/rules/entries.ts";
import { workosEvents } from "../support/events.ts";
import { closing, sqlOn } from "../support/finishing.ts";
import { newDatabase, startMuster, useMuster } from "../support/muster.ts";
import { ROOT } from "../support/processes.ts";

const muster = useMuster();
const ids = (records, orgId) => records.filter((it) => (it.orgId ?? orgId) === orgId).map(({ id }) => id);

async function reader(of, cursor = "now") {
  const service = await of.serviceKey();
  const reading = { seen: [], cursor };
  async function next(limit = 1000) {
    const { data, nextCursor, resumeCursor } = await service.get(`/changes?limit=${limit}&cursor=${reading.cursor}`);
    reading.seen.push(...data);
    reading.cursor = resumeCursor;
    return nextCursor !== null;
  }
  await next();
  return Object.assign(reading, { next, service });
}

/** Writes a record, and commits it only once the function that it returns is called. */
async function uncommitted(orgId) {
  const [written, released] = [Promise.withResolvers(), Promise.withResolvers()];
  const done = inOrg(muster.services, { orgId, actor: OPERATOR, cause: "slow" }, async (scope) => {
    await record(scope, [{ type: "org.updated", target: { type: "org", id: orgId } }]);
    written.resolve();
    await released.promise;
  });
  await written.promise;
  return () => Promise.all([released.resolve(), done]);
}

test("a leaver's record is the audit trail's, with their organization and WorkOS user, until they are erased", async () => {
  const org = await muster.org();
  const w = workosEvents(org.id);
  const [user, account] = [w.user("ann@example.com"), w.account("ann@example.com")];
  await muster.deliver(w.userCreated(user), w.accountCreated(account));
  await muster.deliver(w.membershipCreated(w.membership(account)));
  const feed = await reader(muster);
  await muster.deliver(w.userDeleted(user));
  await feed.next();
  const [removed] = await org.list("/audit?type=member.removed");
  expect(removed.email).toBe("ann@example.com");
  expect(feed.seen).toEqual([{ ...removed, orgId: org.id, workosUserId: account.id }]);

  await org.post(`/members/${removed.userId}/erase`);
  const everything = JSON.stringify(await feed.service.list("/changes"));
  expect(everything).toContain(removed.hash);
  expect(everything).not.toMatch(/ann@|erased\.invalid|Sam Sample/);
});

test("a change that began first and commits last is not stepped over, and holds up nobody", async () => {
  const [slow, quick] = [await muster.org(), await muster.org()];
  const feed = await reader(muster);
  const commit = await uncommitted(slow.id);
  await quick.post("/teams", { name: "Quick" });
  await feed.next();
  expect(feed.seen.map(({ orgId }) => orgId)).toEqual([quick.id]);
  await commit();
  await feed.next();
  expect(feed.seen.map(({ orgId }) => orgId)).toEqual([quick.id, slow.id]);
});

test("readers with any size of page see each record once, in the same order, while many commit at once", async () => {
  const readers = await Promise.all([1, 7, 1000].map(async (limit) => ({ limit, feed: await reader(muster) })));
  const orgs = await Promise.all(Array.from({ length: 10 }, () => muster.org()));
  let isWriting = true;
  const writing = orgs.map(async (org) => {
    const w = workosEvents(org.id);
    for (const round of [1, 2, 3]) {
      await muster.send([1, 2, 3].map((n) => w.userCreated(w.user(`p${round}.${n}@example.com`))));
      await org.post("/teams", { name: `Team ${round}` });
    }
  });
  const reading = readers.map(async ({ limit, feed }) => {
    for (let wasWriting = true, more = true; wasWriting || more; more = await feed.next(limit)) wasWriting = isWriting;
  });
  await Promise.all(writing).then(muster.idle);
  isWriting = false;
  await Promise.all(reading);

  const [first, ...others] = readers.map(({ feed }) => feed.seen);
  expect(first.length).toBeGreaterThanOrEqual(120);
  for (const org of orgs) expect(ids(first, org.id)).toEqual(ids(await org.list("/audit"), org.id));
  for (const seen of others) expect(seen).toEqual(first);
});

test("after a restore, a cursor from before the backup works, and a later one is refused for good", async () => {
  const first = await startMuster({}, { workers: false });
  const org = await first.org();
  const feed = await reader(first, "");
  const early = feed.cursor;
  await first.close();
  const backup = new URL(first.environment.DATABASE_URL);
  const original = backup.pathname.slice(1);
  backup.pathname += "_backup";
  await sqlOn(inject("postgresUrl")).unsafe(`create database ${original}_backup template ${original}`);

  const goneOn = await closing(startMuster(first.environment, { workers: false }));
  const lost = await goneOn.keyFor(org.id);
  for (const name of ["Lost", "Lost too"]) await lost.post("/teams", { name });
  const [{ cursor: late }, trail] = [await reader(goneOn), await lost.get("/audit")];

  const restored = await closing(startMuster({ DATABASE_URL: backup.href }, { workers: false }));
  const [again, service] = [await restored.keyFor(org.id), await restored.serviceKey()];
  const refusal = { status: 422, body: { field: "cursor", detail: expect.stringContaining("past the end") } };
  expect(await again.request("GET", `/audit?cursor=${trail.resumeCursor}`)).toMatchObject(refusal);
  expect(await service.request("GET", `/changes?cursor=${late}`)).toMatchObject(refusal);
  for (const name of ["A", "B", "C"]) await again.post("/teams", { name });
  expect(await service.request("GET", `/changes?cursor=${late}`)).toMatchObject(refusal);
  expect((await service.get(`/changes?cursor=${early}`)).data).toHaveLength(4);
});

test("the records of a database from before the feed come first", async () => {
  const DATABASE_URL = await newDatabase();
  const sql = sqlOn(DATABASE_URL);
  await sql.unsafe("create schema muster; create table muster.migrations (made_at bigint primary key, hash text)");
  const { entries } = JSON.parse(readFileSync(`${ROOT}migrations/meta/_journal.json`, "utf8"));
  for (const { tag, when } of entries.slice(0, 2)) {
    await sql.unsafe(readFileSync(`${ROOT}migrations/${tag}.sql`, "utf8"));
    await sql`insert into muster.migrations values (${when}, '')`;
  }
  await sql`insert into muster.orgs (id, name, audit_seq) values ('org_old', 'Old', 2), ('org_quiet', 'Quiet', 0)`;
  await sql`insert into muster.audit_records
    select 'org_old', seq, 'org.updated', now(), null, '{}', md5(seq::text) from generate_series(1, 2) seq`;

  const upgraded = await closing(startMuster({ DATABASE_URL }, { workers: false }));
  await upgraded.keyFor("org_old");
  const { seen } = await reader(upgraded, "");
  expect(seen.map(({ type }) => type)).toEqual(["org.updated", "org.updated", "key.created"]);
});

test("a cursor that is none, and an empty id, find nothing", async () => {
  const [org, service] = [await muster.org({ owner: "ann@example.com" }), await muster.serviceKey()];
  for (const cursor of ["7", "aud_00000000000000000001", "chg_1", `chg_${"9".repeat(30)}_0`])
    expect(await service.outcome("GET", `/changes?cursor=${cursor}`)).toBe("422 invalid_field");
  expect(await org.list("/audit?userId=")).toEqual([]);
});
