import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { describeAccess, musterClient, OPERATOR_TOKEN } from "../support/client.ts";
import { consoleClient } from "../support/console.ts";
import { newDatabase } from "../support/muster.ts";
import { runMuster, serve } from "../support/processes.ts";
import { scratchFolder, until } from "../support/servers.ts";
import { customer, startWorkOS } from "../support/workos.ts";

// The README's steps, with the built command, on an environment that was in use before Muster.

async function adopter(settings = {}) {
  const [workos, cwd] = [await startWorkOS(), scratchFolder()];
  onTestFinished(() => workos.close().then(() => rmSync(cwd, { recursive: true, force: true })));
  const all = { ...workos.environment, MUSTER_OPERATOR_TOKEN: OPERATOR_TOKEN, PORT: 0, ...settings };
  writeFileSync(
    join(cwd, ".env"),
    Object.entries(all)
      .map(([name, value]) => `${name}=${value}\n`)
      .join(""),
  );
  return {
    workos,
    run: (...args) => runMuster(args, {}, { cwd }),
    startAndStop: async (environment) => (await serve(environment, [], { cwd })).kill(),
    async start() {
      const server = await serve({}, [], { cwd });
      onTestFinished(() => server.kill().then(() => {}));
      return musterClient(server.url);
    },
    writes: () => workos.requests.filter(({ method }) => method !== "GET"),
    inactive: () => workos.store.organizationMemberships.all().filter(({ status }) => status !== "active"),
  };
}

const firstRunOf = (org) =>
  until(
    "the first run has ended",
    async () => (await org.list("/sync/runs")).find(({ dryRun, status }) => !dryRun && status !== "running"),
    300_000,
  );

async function polled(muster) {
  await until("the first poll is over", async () => (await muster.admin.get("/sync")).pollAgeSeconds !== null);
  await muster.idle();
}

const onOwnDatabase = async (settings) =>
  adopter({ DATABASE_URL: await newDatabase(), WORKOS_WEBHOOK_SECRET: "whsec_unused", ...settings });

/** Twenty people with WorkOS memberships. The function that it returns has 18 of them leave the directory. */
async function twentyMembers(workos) {
  const company = await customer(workos);
  const users = company.hireMany(20);
  for (const { email } of users) await workos.join(company.id, email);
  const leave = () =>
    users.slice(2).map(({ id }) => workos.store.directoryUsers.update(id, { state: "inactive" }).email);
  return { company, users, leave };
}

test("leavers from before the first start are shown, then held, and written back only on approval", async () => {
  const { workos, run, start, writes, inactive } = await onOwnDatabase();
  const { company, users, leave } = await twentyMembers(workos);
  await customer(workos);
  const leavers = leave();
  // A later edit to a leaver's membership or user is no letting in.
  const { id, user_id } = workos.store.organizationMemberships.all().at(-1);
  await workos.api.put(`/user_management/organization_memberships/${id}`, { role_slug: "admin" });
  await workos.api.put(`/user_management/users/${user_id}`, { first_name: "Renamed" });

  const dry = await run("reconcile", "--dry-run");
  const named = [...dry.stdout.matchAll(/- the WorkOS membership of (\S+) is deactivated/g)].map(([, email]) => email);
  expect([dry.code, named.sort()]).toEqual([0, leavers.toSorted()]);
  expect(dry.stdout).toContain("In WorkOS: 18 memberships would be deactivated");
  expect(dry.stdout).toMatch(new RegExp(`${company.id} +18 losing access.+the brake would hold it`));

  const muster = await start();
  await polled(muster);
  const org = await muster.keyFor(company.id);
  const held = await firstRunOf(org);
  await muster.idle();
  expect([held, writes()]).toMatchObject([{ status: "held", summary: { "membership.deactivated": 18 } }, []]);

  const page = await (await consoleClient(muster).signIn(org.token)).text(`/orgs/${org.id}/runs/${held.id}`);
  expect(page).toMatch(/deactivate 18 memberships in WorkOS.+18 changes planned in WorkOS/s);

  expect((await run("status")).stdout).toContain(`muster reconcile --org ${org.id} --approve ${held.id}`);
  expect(await run("reconcile", "--org", org.id, "--approve", held.id)).toMatchObject({ code: 0 });
  await muster.idle();
  const emailOf = ({ user_id }) => workos.store.users.get(user_id).email;
  expect(inactive().map(emailOf).sort()).toEqual(leavers.toSorted());
  expect(await org.roster()).toEqual({ [users[0].email]: "member", [users[1].email]: "member" });
  const audited = await org.list("/audit?type=membership.deactivated");
  expect(audited.map(({ target }) => target.id).sort()).toEqual(
    inactive()
      .map(({ id }) => id)
      .sort(),
  );
}, 180_000);

test("the first poll writes back no old loss, even one from after a dry run or a trial; a new loss it does", async () => {
  const { workos, run, start, startAndStop, writes, inactive } = await onOwnDatabase({
    MUSTER_RECONCILE_HOURS: 0,
    MUSTER_POLL_SECONDS: 1,
  });
  const { company, users, leave } = await twentyMembers(workos);
  await run("reconcile", "--dry-run");
  await startAndStop({ MUSTER_WRITE_BACK: "false", MUSTER_POLL_SECONDS: "0" });
  leave();

  const muster = await start();
  await polled(muster);
  const org = await muster.keyFor(company.id);
  expect([await org.list("/members"), writes()]).toMatchObject([{ length: 2 }, []]);

  workos.store.directoryUsers.update(users[0].id, { state: "inactive" });
  await expect.poll(inactive).toHaveLength(1);
}, 180_000);

test("120 organizations, one with 250 users in 120 groups, arrive whole, and nobody is deactivated", async () => {
  const { workos, run, start, writes } = await adopter();
  const rosters = new Map();
  async function populate(size, groupCount) {
    const company = await customer(workos);
    const groups = Array.from({ length: groupCount }, (_, n) => company.group(`Group ${n}`));
    const roster = {};
    for (let n = 0; n < size; n++) {
      // The first group is longer than a page.
      const theirs = groups.filter((_, index) => index === 0 || index === n % groupCount);
      const [email, role] = [`p${n}@${rosters.size}.example.com`, n % 50 === 0 ? "admin" : "member"];
      company.hire(email, theirs);
      await workos.join(company.id, email, role);
      roster[email] = describeAccess(
        role,
        theirs.map(({ name }) => name),
      );
    }
    rosters.set(company.id, roster);
  }
  while (rosters.size < 119) await populate(1, 0);
  await populate(250, 120);
  // All that is long ago, so only a reconcile can bring it.
  for (const { id } of workos.store.events.all()) workos.store.events.delete(id);

  const dry = await run("reconcile", "--dry-run");
  expect([dry.code, ...dry.stdout.trim().split("\n").slice(-3)]).toEqual([
    0,
    "120 organizations in all. This was a dry run: nothing has been changed.",
    "In Muster: 369 members would be added, 0 removed, and 120 teams created.",
    "In WorkOS: 0 memberships would be deactivated, and 0 reactivated.",
  ]);

  const muster = await start();
  await expect.poll(() => muster.admin.list("/orgs"), { timeout: 300_000, interval: 1000 }).toHaveLength(120);
  for (const [id, roster] of rosters) {
    const org = await muster.keyFor(id);
    expect([(await firstRunOf(org)).status, await org.roster()]).toEqual(["done", roster]);
  }
  await polled(muster);
  expect([await muster.admin.get("/sync"), writes()]).toMatchObject([{ failed: 0, heldRuns: 0 }, []]);
}, 600_000);
