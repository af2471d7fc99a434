import { expect, onTestFinished, test } from "vitest";
import { clockCatchesUp, workosEvents } from "../support/events.ts";
import { use } from "../support/muster.ts";
import { address, startWithWorkOS } from "../support/workos.ts";

const muster = use(() => startWithWorkOS({ webhooks: false, environment: { MUSTER_WRITE_BACK: "false" } }));

/** Every order of three events, with the run before, between or after them: `[those before, those after]`. */
const ORDERS = ["012", "021", "102", "120", "201", "210"].flatMap((order) =>
  [0, 1, 2, 3].map((cut) => [order.slice(0, cut), order.slice(cut)]),
);

const INACTIVE = { state: "inactive" };

/** Each leaves WorkOS as the last of its three events does, and says what the person `has` then. */
const STORIES = {
  "a user goes inactive, active, inactive": ({ company, w }, email) => {
    const user = company.hire(email, [], INACTIVE);
    return { events: [w.userUpdated(user), w.userUpdated(user, { state: "active" }), w.userUpdated(user)] };
  },
  "a user goes active, inactive, active": ({ company, w }, email) => {
    const user = company.hire(email);
    return { events: [w.userCreated(user), w.userUpdated(user, INACTIVE), w.userUpdated(user)], has: "member" };
  },
  "a user is created, put in a group, and deleted": ({ company, w, group }, email) => {
    const user = w.user(email, { directory_id: company.directory.id });
    return { events: [w.userCreated(user), w.added(user, group), w.userDeleted(user)] };
  },
  "a user leaves a group, joins it, and leaves it": ({ company, w, group }, email) => {
    const user = company.hire(email);
    return { events: [w.removed(user, group), w.added(user, group), w.removed(user, group)], has: "member" };
  },
  "a user joins a group, leaves it, and joins it": ({ company, w, group }, email) => {
    const user = company.hire(email, [group]);
    return { events: [w.added(user, group), w.removed(user, group), w.added(user, group)], has: "member: Eng" };
  },
  "a group is created, joined, and deleted": ({ company, w }, email) => {
    const [user, group] = [company.hire(email), w.group(email, { directory_id: company.directory.id })];
    return { events: [w.groupCreated(group), w.added(user, group), w.groupDeleted(group)], has: "member" };
  },
  "a membership goes inactive, active, inactive": async ({ company, w }, email) => {
    const { id } = await muster.workos.join(company.id, email);
    const ended = await muster.workos.api.put(`/user_management/organization_memberships/${id}/deactivate`);
    return { events: ["inactive", "active", "inactive"].map((status) => w.membershipUpdated(ended, { status })) };
  },
  "a membership goes active, inactive, active": async ({ company, w }, email) => {
    const membership = await muster.workos.join(company.id, email);
    const events = ["active", "inactive", "active"].map((status) => w.membershipUpdated(membership, { status }));
    return { events, has: "member" };
  },
  "a membership is created, made an admin's, and deleted": async ({ w }, email) => {
    const account = await muster.workos.api.post("/user_management/users", { email, email_verified: true });
    const [membership, admin] = [w.membership(account), { role: { slug: "admin" } }];
    return {
      events: [
        w.membershipCreated(membership),
        w.membershipUpdated(membership, admin),
        w.membershipDeleted(membership, admin),
      ],
    };
  },
};

test.each(Object.entries(STORIES))("what a run found stands, in every order, when %s", async (_, story) => {
  const { company, org } = await muster.customer();
  await org.patch("/", { brake: { percent: 100, minimum: 10 } });
  const setting = { company, w: workosEvents(org.id), group: company.group("Eng") };
  const people = [];
  for (const order of ORDERS) {
    const email = address(order.join("-run-"));
    people.push({ email, order, ...(await story(setting, email)) });
  }
  const deliver = (side, step) =>
    muster.deliver(people.flatMap(({ events, order }) => events[order[side][step]] ?? []));
  const right = Object.fromEntries(people.flatMap(({ email, has }) => (has ? [[email, has]] : [])));

  for (const step of [0, 1, 2]) await deliver(0, step);
  expect(await muster.reconcile(org)).toMatchObject({ status: "done" });
  for (const step of [0, 1, 2]) {
    await deliver(1, step);
    expect([await org.roster(), await org.list("/teams")]).toEqual([right, [expect.objectContaining({ name: "Eng" })]]);
  }
  expect(await org.get("/sync")).toMatchObject({ failed: 0 });
});

/** The first of two is known to be inactive, and then went active and inactive unheard. */
async function withLateReturn(size = 2) {
  const made = await muster.synced(size);
  const [leaver] = made.deactivate(1);
  await muster.reconcile(made.org);
  const late = made.w.userUpdated(leaver, { state: "active" });
  await clockCatchesUp();
  return { ...made, late };
}

test("an older event that arrives during the run does not stand either", async () => {
  const { org, late, headcount } = await withLateReturn();
  onTestFinished(muster.workos.intercept(({ url }) => url.pathname.endsWith("/invitations") && muster.deliver(late)));
  await muster.reconcile(org);
  expect(await headcount()).toBe(1);
});

test("nor does one that arrives while the run is held; those that agree with it need no call", async () => {
  const { org, late, deactivate, headcount, w } = await withLateReturn(14);
  const leavings = deactivate(12)
    .map((user) => w.userUpdated(user))
    .slice(1, 6);
  await clockCatchesUp();
  const run = await muster.reconcile(org);
  const callsBefore = muster.workos.requests.length;
  await muster.deliver(late, leavings);
  expect([await headcount(), muster.workos.requests.length - callsBefore]).toEqual([8, 1]);
  await org.post(`/sync/runs/${run.id}/approve`);
  expect(await headcount()).toBe(2);
});

test("nor one that arrives after its directory has gone, which takes nobody with it", async () => {
  const { company, org, users, directoryUsers, late, w } = await withLateReturn();
  const lateLeaving = w.userUpdated(users[1], INACTIVE);
  await clockCatchesUp();
  await muster.reconcile(org);
  muster.workos.store.directories.delete(company.directory.id);
  directoryUsers.deleteBy("directory_id", company.directory.id);
  await muster.deliver(late, lateLeaving);
  expect(Object.keys(await org.roster())).toEqual([users[1].email]);
});

test("someone whom the listing skipped, and whose event is late, is let in", async () => {
  const { company, org, w } = await muster.synced(0);
  const user = company.hire("ann@example.com");
  const late = w.userCreated(user);
  await clockCatchesUp();
  onTestFinished(muster.workos.skip("/directory_users", [user]));
  await muster.reconcile(org);
  await muster.deliver(late);
  expect(await org.roster()).toEqual({ [user.email]: "member" });
});

test("while WorkOS cannot be asked, a late revocation is applied and a late grant is not", async () => {
  const { org, users, late, headcount, w } = await withLateReturn();
  const lateLeaving = w.userUpdated(users[1], INACTIVE);
  await clockCatchesUp();
  await muster.reconcile(org);
  onTestFinished(muster.workos.fail("GET", "/directory_users/*", 403));
  await muster.deliver(late, lateLeaving);
  expect([await headcount(), await org.list("/sync/events?status=failed")]).toMatchObject([0, [{ id: late.id }]]);
});
