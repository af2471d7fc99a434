import { expect, onTestFinished, test } from "vitest";
import { storeEvents } from "../../src/inbox/store.ts";
import { applyNextBatch } from "../../src/sync/apply-events.ts";
import { openEnvelope } from "../../src/workos/envelope.ts";
import { workosEvents } from "../support/events.ts";
import { holdLock, lockWaiters, startMuster } from "../support/muster.ts";

async function started(options) {
  const muster = await startMuster({}, options);
  onTestFinished(muster.close);
  return muster;
}

test("a revocation goes ahead of its organization's backlog, and the backlog does not undo it", async () => {
  const { services, admin, ...muster } = await started({ workers: false });
  const org = await muster.org();
  const w = workosEvents(org.id);
  const leaver = w.user("leaver@example.com");
  const backlog = [
    ...Array.from({ length: 2500 }, (_, n) => w.userCreated(w.user(`p${n}@example.com`))),
    w.added(leaver, w.group("G")),
  ];
  await storeEvents(
    services.db,
    services.jobs,
    backlog.map((event) => openEnvelope(event)),
  );
  const revocation = w.userDeleted(leaver);
  await muster.send(revocation);

  await applyNextBatch(services, org.id);
  expect(await admin.list("/events?status=applied")).toMatchObject([{ id: revocation.id }]);
  const left = [];
  while (await applyNextBatch(services, org.id)) left.push((await admin.get("/sync")).pending);
  expect(left).toEqual([1501, 501]);
  expect([(await org.list("/members")).length, await org.member(leaver.email)]).toEqual([2500, undefined]);
});

test("organizations that are locked for long do not take every worker from the others", async () => {
  const muster = await started();
  const [free, ...busy] = await Promise.all([1, 2, 3].map(() => muster.org()));
  const releases = await Promise.all(busy.map(({ id }) => holdLock(muster, id)));
  for (const w of busy.map(({ id }) => workosEvents(id))) {
    await muster.send(w.userCreated(w.user("ann@example.com")), w.userDeleted(w.user("bob@example.com")));
  }
  await expect.poll(() => lockWaiters(muster)).toBe(4);

  const w = workosEvents(free.id);
  await muster.send(w.userCreated(w.user("ann@example.com")));
  await expect.poll(() => free.roster()).toEqual({ "ann@example.com": "member" });
  await Promise.all(releases.map((release) => release()));
  await muster.idle();
  expect((await muster.admin.list("/events")).map(({ attempts }) => attempts)).toEqual([1, 1, 1, 1, 1]);
});
