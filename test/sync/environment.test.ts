import { expect, test } from "vitest";
import { inOrg } from "../../src/db/org-transaction.ts";
import { ingest } from "../../src/ledger/ingest.ts";
import { DIRECTORY } from "../../src/rules/entries.ts";
import { applyNextBatch } from "../../src/sync/apply-events.ts";
import { handOverStrays } from "../../src/sync/environment.ts";
import { factsOf } from "../../src/workos/events.ts";
import { byHand } from "../support/by-hand.ts";
import { workosEvents } from "../support/events.ts";
import { holdLock, useMuster } from "../support/muster.ts";

const muster = useMuster({}, { workers: false });

async function company() {
  const org = await muster.org();
  const hand = byHand(muster, org.id);
  /** Applies `late` while a transaction that has taken in `events` is still open, so that neither sees the other. */
  async function race(events, late) {
    const news = events.flatMap((it) => factsOf({ id: it.id, type: it.event, payload: JSON.stringify(it) }));
    await inOrg(muster.services, { orgId: org.id, actor: DIRECTORY, cause: "test" }, async (scope) => {
      await ingest(scope, news);
      await hand.store(late);
      await applyNextBatch(muster.services, "");
    });
    await handOverStrays(muster.services);
    await hand.deliver();
  }
  return { org, hand, race, w: workosEvents(org.id) };
}

const ENDINGS = {
  "a user's deletion": [(w, { id }) => w.event("dsync.user.deleted", { id }), undefined],
  "a removal from a group": [
    (w, user, group) => w.event("dsync.group.user_removed", { user: { id: user.id }, group: group.id }),
    "member",
  ],
  "a group's deletion": [(w, _, { id }) => w.event("dsync.group.deleted", { id }), "member"],
};

test.each(Object.entries(ENDINGS))("%s that names only ids holds in every order", async (_, [ending, expected]) => {
  for (const order of ["012", "021", "102", "120", "201", "210"]) {
    const { org, hand, w } = await company();
    const [user, group] = [w.user("ann@example.com"), w.group("Eng")];
    const events = [w.userCreated(user), w.added(user, group), ending(w, user, group)];
    for (const index of order) await hand.deliver(events[index]);
    expect((await org.roster())[user.email], `in the order ${order}`).toBe(expected);
    if (order[0] === "2") expect(await org.list("/audit?type=team.member_added")).toEqual([]);
  }
  await handOverStrays(muster.services);
  expect(await muster.admin.list("/events?status=failed")).toEqual([]);
  expect(
    await muster.sql`select from muster.facts where org_id = '' and kind in ('directoryUser', 'pair')`,
  ).toHaveLength(0);
});

test.each([
  ["only its user", ({ id }) => ({ id })],
  ["only its user and directory", ({ id, directory_id }) => ({ id, directory_id })],
])("a deletion that names %s holds, though it is stored while they are first met", async (_, named) => {
  const { org, race, w } = await company();
  const user = w.user("ann@example.com");
  await race([w.userCreated(user)], w.event("dsync.user.deleted", named(user)));
  expect(await org.member(user.email)).toMatchObject({ status: "removed" });
});

test("a WorkOS user's deletion holds, though it is stored while their first membership is", async () => {
  const { org, race, w } = await company();
  const account = w.account("ann@example.com");
  await race([w.membershipCreated(w.membership(account))], w.accountDeleted(account));
  expect(await org.list("/members?status=all")).toMatchObject([{ status: "removed" }]);
});

test("a busy organization is owed a user's deletion, and holds up no other", async () => {
  const [busy, free] = [await company(), await company()];
  const account = busy.w.account("ann@example.com");
  for (const { hand, w } of [busy, free]) {
    await hand.deliver(w.accountCreated(account), w.membershipCreated(w.membership(account)));
  }
  const release = await holdLock(muster, busy.org.id);
  await free.hand.apply(free.w.accountDeleted(account)).finally(release);
  expect([await busy.org.roster(), await free.org.roster()]).toEqual([{ [account.email]: "member" }, {}]);
  await busy.hand.slice();
  expect(await busy.org.roster()).toEqual({});
});
