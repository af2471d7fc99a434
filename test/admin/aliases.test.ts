import { expect, test } from "vitest";
import { inOrg } from "../../src/db/org-transaction.ts";
import { ingest } from "../../src/ledger/ingest.ts";
import { DIRECTORY } from "../../src/rules/entries.ts";
import { membershipFact } from "../../src/workos/objects.ts";
import { workosEvents } from "../support/events.ts";
import { holdLock, useMuster } from "../support/muster.ts";
import { until } from "../support/servers.ts";

const muster = useMuster();
const alias = (slug, role) => muster.admin.put(`/role-aliases/${slug}`, { role });

/** An organization in which each name has a WorkOS membership with these slugs. */
async function orgWith(people) {
  const org = await muster.org();
  const events = workosEvents(org.id);
  const memberships = {};
  for (const [name, slugs] of Object.entries(people)) {
    const [account, roles] = [events.account(name), slugs.split(" ").map((slug) => ({ slug }))];
    memberships[name] = events.membership(account, roles[0].slug, { roles });
    await muster.send(events.accountCreated(account), events.membershipCreated(memberships[name]));
  }
  await muster.deliver();
  return { org, events, memberships };
}

test("an alias changes everyone who has its slug, in every organization, and is audited", async () => {
  const [one, two] = [
    await orgWith({ ann: "viewer", bob: "editor" }),
    await orgWith({ cat: "viewer", dan: "billing viewer" }),
  ];
  const rosters = async () => ({ ...(await one.org.roster()), ...(await two.org.roster()) });
  expect(await alias("Viewer", "Auditor")).toEqual({ slug: "viewer", role: "auditor" });
  expect(await rosters()).toEqual({ ann: "auditor", bob: "member", cat: "auditor", dan: "auditor" });
  await alias("viewer", "auditor");
  expect(await one.org.list("/audit?type=member.role_changed")).toMatchObject([
    { email: "ann", actor: { type: "operator" }, before: { role: "member" }, after: { role: "auditor" } },
  ]);
  expect(await muster.admin.list("/role-aliases", 1)).toContainEqual({ slug: "viewer", role: "auditor" });
  await muster.admin.delete("/role-aliases/viewer");
  expect(Object.values(await rosters())).toEqual(Array(4).fill("member"));
});

test("an auditor whose WorkOS role becomes an aliased one gains nothing, and invitations show it too", async () => {
  const { org, events, memberships } = await orgWith({ ann: "auditor" });
  await muster.deliver(events.invited(events.invitation("before@example.com", "reader")));
  await alias("reader", "auditor");
  await muster.deliver(
    events.membershipUpdated(memberships.ann, { role: { slug: "reader" }, roles: [{ slug: "reader" }] }),
    events.invited(events.invitation("after@example.com", "reader")),
  );
  expect(await org.roster()).toEqual({ ann: "auditor" });
  expect(await org.list("/invites")).toMatchObject([{ role: "auditor" }, { role: "auditor" }]);
});

test("an alias makes no owner, and cannot change a built-in slug", async () => {
  expect(await muster.admin.outcome("PUT", "/role-aliases/founder", { role: "owner" })).toBe("422 invalid_field");
  expect(await muster.admin.outcome("PUT", "/role-aliases/Member", { role: "admin" })).toBe("409 built_in");
  expect(await muster.admin.outcome("DELETE", "/role-aliases/founder")).toBe("404 not_found");
});

test("what an alias owes to an organization is stored with it, and applied when that is free", async () => {
  const { org } = await orgWith({ ann: "lead" });
  const release = await holdLock(muster, org.id);
  const putting = alias("lead", "admin");
  await until(
    "the alias is stored",
    async () => (await muster.sql`select from muster.role_aliases where slug = 'lead'`).length,
  );
  expect((await muster.admin.get("/sync")).pendingSlices).toBe(1);
  await Promise.all([release(), putting]);
  expect(await org.roster()).toEqual({ ann: "admin" });
});

test("an alias reaches someone whom a batch was adding at that very moment", async () => {
  const { org, events } = await orgWith({});
  const fact = membershipFact(events.membership(events.account("ann"), "guest"), {
    at: Date.now(),
    eventId: "event_1",
  });
  const { putting } = await inOrg(
    muster.services,
    { orgId: org.id, actor: DIRECTORY, cause: "event_1" },
    async (scope) => {
      await ingest(scope, [fact]);
      const putting = until("the alias is taken", () => alias("guest", "auditor").catch(() => false));
      const waiting = () => muster.sql`
      select 1 from pg_locks where relation = 'muster.role_aliases'::regclass and not granted`;
      await until("the alias waits for the batch", async () => (await waiting()).length);
      return { putting };
    },
  );
  await putting;
  expect(await org.list("/members")).toMatchObject([{ role: "auditor" }]);
});

test("the slugs that active members have, and that have no alias, are listed", async () => {
  const { events, memberships } = await orgWith({
    a: "x-one",
    b: "x-one",
    c: "admin x-two",
    d: "x-left",
    e: "x-known",
  });
  await (await orgWith({ f: "x-deleted" })).org.delete("/");
  await muster.deliver(events.membershipDeleted(memberships.d));
  await alias("x-known", "member");
  const listed = (await muster.admin.get("/sync")).slugsWithoutAlias;
  expect(listed.filter((slug) => /^x-|admin/.test(slug))).toEqual(["x-one", "x-two"]);
});
