import { expect, onTestFinished, test } from "vitest";
import { use } from "../support/muster.ts";
import { address, startWithWorkOS } from "../support/workos.ts";

const muster = use(() => startWithWorkOS({ webhooks: false }));

const MEMBERSHIPS = "/user_management/organization_memberships";
const skip = (path, objects) => onTestFinished(muster.workos.skip(path, objects));
const intercept = (handler) => onTestFinished(muster.workos.intercept(handler));

async function expectNoChange(org) {
  expect(await muster.reconcile(org)).toMatchObject({ status: "done", changes: [] });
}

test("a listing that skips five people costs nobody anything, and those who did go still go", async () => {
  const { org, users, directoryUsers, deactivate } = await muster.synced(115);
  skip("/directory_users", users.slice(0, 5));
  await expectNoChange(org);

  deactivate(1);
  directoryUsers.delete(users[1].id);
  directoryUsers.updateSilent(users[2].id, { groups: [] });
  expect(await muster.reconcile(org)).toMatchObject({ peopleLosingAccess: 3 });
  const roster = await org.roster();
  expect(users.slice(0, 4).map(({ email }) => roster[email])).toEqual([undefined, undefined, "member", "member: Eng"]);
});

test("someone who left a group unheard while they were inactive comes back without it", async () => {
  const { org, users, directoryUsers, w } = await muster.synced(2);
  directoryUsers.updateSilent(users[0].id, { state: "inactive", groups: [] });
  directoryUsers.updateSilent(users[1].id, { state: "inactive" });
  await muster.reconcile(org);
  await muster.deliver(users.map((user) => w.userUpdated(user, { state: "active" })));
  expect(await org.roster()).toEqual({ [users[0].email]: "member", [users[1].email]: "member: Eng" });
});

test("a skipped group keeps its team, and its people are still brought up to date", async () => {
  const { company, org, group, users, directoryUsers } = await muster.synced(2);
  skip("/directory_groups", [group]);
  skip("/directory_users", [users[0]]);
  await expectNoChange(org);

  directoryUsers.updateSilent(users[1].id, { groups: [] });
  company.hire("new@example.com", [group]);
  await muster.reconcile(org);
  expect(await org.roster()).toEqual({
    [users[0].email]: "member: Eng",
    [users[1].email]: "member",
    "new@example.com": "member: Eng",
  });
});

test("a skipped directory is listed all the same", async () => {
  const { company, org, deactivate, headcount } = await muster.synced(2);
  skip("/directories", [company.directory]);
  deactivate(1);
  await muster.reconcile(org);
  expect([await headcount(), await org.team("Eng")]).toMatchObject([1, { scimManaged: true }]);
});

test("a skipped membership ends neither itself nor the invitation that led to it, known or not", async () => {
  const [{ org }, { api, store }] = [await muster.customer(), muster.workos];
  const [known, invited] = [address("known"), address("invited")];
  await muster.workos.join(org.id, known, "admin");
  await muster.reconcile(org);
  const { id } = await api.post("/user_management/invitations", { email: invited, organization_id: org.id });
  await api.post(`/user_management/invitations/${id}/accept`);
  const ids = store.organizationMemberships.findBy("organization_id", org.id);
  const undo = muster.workos.skip(MEMBERSHIPS, ids);
  intercept(({ url }) => void (url.searchParams.has("user_id") && undo()));
  await muster.reconcile(org);
  expect(await org.roster()).toEqual({ [known]: "admin", [invited]: "member" });
});

test.each([
  ["is refused", { status: 403, body: { message: "Forbidden" } }],
  ["gets a proxy's 404 page", { status: 404, body: "<h1>Not Found</h1>" }],
])("a lookup that %s removes nobody", async (_, answer) => {
  const { org, users, headcount } = await muster.synced(2);
  skip("/directory_users", [users[0]]);
  intercept(({ url }) => url.pathname.endsWith(users[0].id) && answer);
  expect([(await muster.reconcile(org)).status, await headcount()]).toEqual(["failed", 2]);
});

test("a directory that is deleted during a run takes nobody with it", async () => {
  const [{ company, org, directoryUsers, headcount }, { store }] = [await muster.synced(3), muster.workos];
  intercept(({ url }) => {
    if (!url.searchParams.has("group") || !store.directories.delete(company.directory.id)) return;
    for (const table of [directoryUsers, store.directoryGroups]) table.deleteBy("directory_id", company.directory.id);
  });
  await expectNoChange(org);
  expect([await headcount(), await org.team("Eng")]).toMatchObject([3, { memberCount: 3 }]);
});

test("what a run finds gone is noted as having been there at the run before", async () => {
  const { org, users, directoryUsers } = await muster.synced(1);
  directoryUsers.delete(users[0].id);
  await muster.reconcile(org);
  const [{ history }] =
    await muster.sql`select history from muster.facts where org_id = ${org.id} and id = ${users[0].id}`;
  expect(history[0]).toMatchObject({ deleted: true, notBefore: history[1].at });
});

test("an absence costs one call, however many groups were left, and is asked about only once", async () => {
  const { company, org, group, users, directoryUsers } = await muster.synced(3);
  const groups = company.refs([group, company.group("Ops"), company.group("All")]);
  for (const { id } of users) directoryUsers.updateSilent(id, { groups });
  await muster.reconcile(org);
  directoryUsers.delete(users[0].id);
  directoryUsers.updateSilent(users[1].id, { groups: [] });
  const asked = [];
  intercept(({ url }) => void asked.push(...users.filter(({ id }) => url.href.includes(id))));
  await muster.reconcile(org);
  await muster.reconcile(org);
  expect(asked).toEqual(users.slice(0, 2));
});
