import { describe, expect, onTestFinished, test } from "vitest";
import { connect } from "../scim/client.ts";
import { use } from "../support/muster.ts";
import { runMuster } from "../support/processes.ts";
import { address, startWithWorkOS } from "../support/workos.ts";

// No webhook is delivered in this file, unless a test sends one itself.

const muster = use(() => startWithWorkOS({ webhooks: false, environment: { MUSTER_WRITE_BACK: "false" } }));

const synced = (size) => muster.synced(size);

test("a directory of several pages arrives whole, and a second run changes nothing", async () => {
  const { company, org } = await muster.customer();
  const [all, few] = [company.group("All"), company.group("Few")];
  company.hireMany(230, [all]);
  company.hire("ann@example.com", [all, few]);
  company.hire("gone@example.com", [all], { state: "inactive" });
  expect(await muster.reconcile(org)).toMatchObject({
    status: "done",
    progress: { users: 232, groups: 2, groupsListed: 2 },
  });
  expect(await org.list("/teams")).toMatchObject([
    { name: "All", memberCount: 231 },
    { name: "Few", memberCount: 1 },
  ]);
  expect(await muster.reconcile(org)).toMatchObject({ status: "done", changes: [] });
  expect(await muster.sql`select from muster.listed`).toHaveLength(0);
  expect((await org.list("/sync/runs")).map(({ changes }) => changes.length)).toEqual([0, 10]);
});

test("silent drift is shown by a dry run, which changes nothing, and then mended", async () => {
  const { company, org, group, users, directoryUsers } = await synced(4);
  const [left, deleted, moved] = users.map(({ email }) => email);
  directoryUsers.updateSilent(users[0].id, { state: "inactive" });
  directoryUsers.delete(users[1].id);
  directoryUsers.updateSilent(users[2].id, { groups: company.refs([company.group("Ops")]) });
  muster.workos.store.directoryGroups.updateSilent(group.id, { name: "Platform" });

  const snapshot = async () => [
    await org.get("/audit/verify"),
    await org.roster(),
    [...(await muster.sql`select * from muster.facts where org_id = ${org.id} order by subject, kind, id`)],
  ];
  const before = await snapshot();
  const shown = await muster.reconcile(org, { dryRun: true });
  expect(
    shown.changes
      .filter(({ type }) => type === "member.removed")
      .map(({ email }) => email)
      .sort(),
  ).toEqual([left, deleted]);
  expect(await snapshot()).toEqual(before);

  const made = await muster.reconcile(org);
  expect(made.summary).toEqual(shown.summary);
  expect(await org.roster()).toEqual({ [moved]: "member: Ops", [users[3].email]: "member: Platform" });
  expect((await org.list("/audit?type=member.removed"))[0]).toMatchObject({
    cause: made.id,
    actor: { type: "directory" },
  });
});

test("memberships and invitations arrive too, and an old invitation does not let an ex-member in", async () => {
  const [{ org }, { api, store }] = [await muster.customer(), muster.workos];
  const [ann, ex, open] = ["ann", "ex", "open"].map(address);
  for (const email of [ann, ex, open]) {
    const { id } = await api.post("/user_management/invitations", {
      email,
      organization_id: org.id,
      role_slug: "admin",
    });
    if (email !== open) await api.post(`/user_management/invitations/${id}/accept`);
  }
  const membershipOf = async (email) =>
    store.organizationMemberships.findBy("user_id", (await muster.workos.account(email)).id)[0].id;
  store.organizationMemberships.delete(await membershipOf(ex));
  await muster.reconcile(org);
  expect(await org.roster()).toEqual({ [ann]: "admin" });
  expect(await org.list("/invites?state=pending")).toMatchObject([{ email: open }]);
  expect((await muster.reconcile(org)).changes).toEqual([]);

  store.organizationMemberships.delete(await membershipOf(ann));
  await muster.reconcile(org);
  expect(await org.roster()).toEqual({});
});

test("a new open invitation does not revive an accepted one whose membership was deleted", async () => {
  const [{ org }, { api, store }, email] = [await muster.customer(), muster.workos, address("ex")];
  const invite = (role_slug) => api.post("/user_management/invitations", { email, organization_id: org.id, role_slug });
  const accept = ({ id }) => api.post(`/user_management/invitations/${id}/accept`);
  await accept(await invite("admin"));
  store.organizationMemberships.deleteBy("organization_id", org.id);
  const again = await invite("member");
  for (let run = 0; run < 2; run++) {
    await muster.reconcile(org);
    expect(await org.roster()).toEqual({});
  }
  await accept(again);
  await muster.reconcile(org);
  expect(await org.roster()).toEqual({ [email]: "member" });
});

test("a later run does not void what came after a deprovisioning", async () => {
  const { org, users, directoryUsers, deactivate, headcount } = await synced(1);
  deactivate(1);
  await muster.reconcile(org);
  await org.post(`/members/${(await org.member(users[0].email)).userId}/restore`);
  directoryUsers.updateSilent(users[0].id, { first_name: "Renamed" });
  await muster.reconcile(org);
  directoryUsers.delete(users[0].id);
  await muster.reconcile(org);
  expect(await headcount()).toBe(1);
});

test("a broken directory is reported and removes nobody; a deleted one is retired", async () => {
  const { company, org, directoryUsers, headcount } = await synced(3);
  const { directories } = muster.workos.store;
  directories.updateSilent(company.directory.id, { state: "invalid_credentials" });
  directoryUsers.deleteBy("directory_id", company.directory.id);
  await muster.reconcile(org);
  expect(await org.get("/sync")).toMatchObject({
    brokenDirectories: 1,
    directories: [{ state: "invalid_credentials" }],
  });
  directories.delete(company.directory.id);
  await muster.reconcile(org);
  expect([await headcount(), await org.list("/teams")]).toMatchObject([3, [{ scimManaged: false, memberCount: 3 }]]);
  expect(await org.get("/sync")).toMatchObject({ brokenDirectories: 0 });
});

test.each([
  ["beside a WorkOS directory", async () => (await synced(1)).org],
  ["in an organization that WorkOS does not have", () => muster.org()],
])("a SCIM directory %s is left alone", async (_, organization) => {
  const org = await organization();
  const idp = await connect(org);
  await idp.group("Ops", await idp.user("ann@example.com"));
  expect(await muster.reconcile(org)).toMatchObject({ status: "done", changes: [] });
  expect([await org.roster(), await org.team("Ops")]).toMatchObject([
    { "ann@example.com": "member: Ops" },
    { scimManaged: true },
  ]);
  expect(muster.workos.requests.filter(({ url }) => url.href.includes("scim_"))).toEqual([]);
});

describe("the brake", () => {
  test.each([
    [9, 20, "done"],
    [10, 50, "done"],
    [11, 50, "held"],
  ])("%i leavers of %i: %s", async (leavers, size, status) => {
    const { org, deactivate, headcount } = await synced(size);
    deactivate(leavers);
    expect(await muster.reconcile(org)).toMatchObject({ status, peopleLosingAccess: leavers, members: size });
    expect(await headcount()).toBe(status === "held" ? size : size - leavers);
  });

  test("holds an empty listing, while webhooks go on; approving honours what has arrived since", async () => {
    const { company, org, users, directoryUsers, headcount, w } = await synced(12);
    directoryUsers.deleteBy("directory_id", company.directory.id);
    const run = await muster.reconcile(org);
    expect(run).toMatchObject({ status: "held", summary: { "member.removed": 12 } });
    expect(await org.get("/sync")).toMatchObject({ heldRuns: 1 });

    await muster.deliver(w.userDeleted(users[0]), w.userUpdated(users[1]));
    expect(await headcount()).toBe(11);
    expect(await org.post(`/sync/runs/${run.id}/approve`)).toMatchObject({
      status: "done",
      summary: { "member.removed": 10 },
    });
    expect(await org.roster()).toEqual({ [users[1].email]: "member: Eng" });
    expect(await org.outcome("POST", `/sync/runs/${run.id}/approve`)).toBe("409 run_not_held");
  });

  test("is settable, counts lost teams, and its run can be rejected or overtaken", async () => {
    const { company, org, group, users, directoryUsers } = await synced(3);
    await org.patch("/", { brake: { percent: 50, minimum: 2 } });
    const regroup = (groups) =>
      users.map(({ id }) => directoryUsers.updateSilent(id, { groups: company.refs(groups) }));
    regroup([]);
    expect(await org.post(`/sync/runs/${(await muster.reconcile(org)).id}/reject`)).toMatchObject({
      status: "rejected",
    });
    const stale = await muster.reconcile(org);
    regroup([group]);
    await muster.reconcile(org);
    expect(await org.outcome("POST", `/sync/runs/${stale.id}/approve`)).toBe("409 run_not_held");
    expect((await org.team("Eng")).memberCount).toBe(3);
  });
});

describe("when WorkOS fails", () => {
  test.each([429, 500])("a passing %i is retried", async (status) => {
    const { org, deactivate, headcount } = await synced(2);
    deactivate(1);
    muster.workos.fail("GET", "/directory_users", status, { count: 2 });
    expect([(await muster.reconcile(org)).status, await headcount()]).toEqual(["done", 1]);
  });

  test("a bad API key fails the run and says so; it is listed and re-run like an event", async () => {
    const { org, deactivate, headcount } = await synced(2);
    deactivate(1);
    const heal = muster.workos.fail("GET", "*", 401);
    const run = await muster.reconcile(org).finally(heal);
    expect(run).toMatchObject({ status: "failed", error: expect.stringContaining("WORKOS_API_KEY") });
    expect(await muster.admin.list(`/events?status=failed&orgId=${org.id}`)).toMatchObject([
      { id: run.id, type: "muster.reconcile" },
    ]);
    await muster.admin.post(`/events/${run.id}/retry`);
    await expect.poll(async () => (await org.get(`/sync/runs/${run.id}`)).status).toBe("done");
    expect(await headcount()).toBe(1);
  });

  test("an organization that WorkOS does not have keeps its members", async () => {
    const org = await muster.org({ owner: "ann@example.com" });
    expect(await muster.reconcile(org)).toMatchObject({
      status: "failed",
      error: expect.stringContaining("has no organization"),
    });
    expect(await org.list("/members")).toHaveLength(1);
  });
});

describe("while it lists", () => {
  async function withOneDeleted(size) {
    const made = await synced(size);
    made.directoryUsers.delete(made.users.at(-1).id);
    return made;
  }
  const onListingUsers = (handler) =>
    onTestFinished(muster.workos.intercept(({ url }) => url.pathname === "/directory_users" && handler(url)));

  test("an event that is newer than its start is never overridden", async () => {
    const { company, org, users, w } = await withOneDeleted(3);
    const newcomer = w.user("new@example.com", { directory_id: company.directory.id });
    onListingUsers(() => muster.deliver(w.userDeleted(users[0]), w.userCreated(newcomer)));
    expect(await muster.reconcile(org)).toMatchObject({ status: "done", progress: { users: 2 } });
    expect(Object.keys(await org.roster())).toEqual([newcomer.email, users[1].email]);
  });

  test("a second page that keeps failing removes nobody", async () => {
    const { org, headcount } = await withOneDeleted(150);
    onListingUsers(({ searchParams }) => searchParams.has("after") && { status: 500, body: {} });
    expect(await muster.reconcile(org)).toMatchObject({
      status: "failed",
      error: expect.stringContaining("500 while listing directory users"),
    });
    expect(await headcount()).toBe(150);
    expect((await muster.admin.list(`/events?status=failed&orgId=${org.id}`))[0].retryAt).not.toBeNull();
  });

  test("an answer that is not a list is not an empty list, and a time-out is retried", async () => {
    const { org, headcount } = await withOneDeleted(3);
    const neverAnswered = new Promise(() => {});
    const tricks = [{ status: 200, body: {} }, neverAnswered];
    onListingUsers(() => tricks.shift());
    expect(await muster.reconcile(org)).toMatchObject({
      status: "failed",
      error: expect.stringContaining("cannot be read"),
    });
    expect(await headcount()).toBe(3);
    expect(await muster.reconcile(org)).toMatchObject({ status: "done", summary: { "member.removed": 1 } });
  });

  test("a directory's users are asked for no more than four times a second", async () => {
    const { company, org } = await synced(1);
    for (let n = 0; n < 7; n++) company.group(`G${n}`);
    const times = [];
    onListingUsers(() => void times.push(Date.now()));
    // Counted from here, since a first request that arrives late would shorten the span.
    const began = Date.now();
    await muster.reconcile(org);
    expect(times[8] - began).toBeGreaterThanOrEqual(2000);
  });
});

test("muster reconcile shows a readable diff, and its exit code says how it went", async () => {
  const { org, users, deactivate, headcount } = await synced(12);
  const run = (...args) => runMuster(["reconcile", "--org", org.id, ...args], muster.environment);
  deactivate(11);
  const dry = await run("--dry-run");
  expect(dry).toMatchObject({ code: 0, stdout: expect.stringContaining(`- ${users[0].email} is removed`) });
  expect(dry.stdout).toContain("The brake would hold this run");
  const held = await run("--json");
  expect([held.code, await headcount()]).toEqual([2, 12]);
  expect([(await run("--approve", JSON.parse(held.stdout).data[0].id)).code, await headcount()]).toEqual([0, 1]);
  expect(await runMuster(["reconcile", "--org", "org_typo"], muster.environment)).toMatchObject({ code: 1 });
  expect(await muster.admin.outcome("GET", "/orgs/org_typo")).toBe("404 not_found");
});
