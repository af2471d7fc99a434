import { describe, expect, test } from "vitest";
import { insertRows } from "../../src/db/bulk.ts";
import { inbox } from "../../src/db/schema/inbox.ts";
import { PEOPLE_PER_SLICE } from "../../src/ledger/affected.ts";
import { ingest } from "../../src/ledger/ingest.ts";
import { sliceRow } from "../../src/ledger/owed.ts";
import { inOrgWhole, oweRefresh } from "../../src/ledger/slices.ts";
import { OPERATOR } from "../../src/rules/entries.ts";
import { factsOf } from "../../src/workos/events.ts";
import { byHand } from "../support/by-hand.ts";
import { workosEvents } from "../support/events.ts";
import { holdLock, use, useMuster } from "../support/muster.ts";
import { address, startWithWorkOS } from "../support/workos.ts";

const SIZE = 2 * PEOPLE_PER_SLICE + 100;
const origin = { actor: OPERATOR, cause: "test" };

describe("with no worker", () => {
  const muster = useMuster({}, { workers: false });

  async function company(size = SIZE) {
    const org = await muster.org();
    const [w, hand] = [workosEvents(org.id), byHand(muster, org.id)];
    const group = w.group("All");
    const users = Array.from({ length: size }, (_, n) => w.user(`p${n}@example.com`));
    await hand.deliver(
      w.groupCreated(group),
      users.map((user) => w.added(user, group)),
    );
    const count = async (query) => (await org.list(`/members?${query}`)).length;
    const owed = async () => (await org.get("/sync")).pendingSlices;
    return { org, w, hand, group, users, count, owed };
  }

  test("a leaver and a removal get in between the slices of a group's deletion, each of which names its event", async () => {
    const { org, w, hand, group, users, count, owed } = await company();
    await org.put(`/directory-groups/${group.id}/role`, { role: "admin" });
    expect([await count("role=admin"), await owed()]).toEqual([SIZE, 0]);

    const deletion = w.groupDeleted(group);
    await hand.apply(deletion);
    expect([await count("role=admin"), await owed()]).toEqual([SIZE - PEOPLE_PER_SLICE, 1]);

    const [leaver, removed] = users.slice(-2);
    await hand.apply(w.userDeleted(leaver));
    await org.delete(`/members/${(await org.member(removed.email)).userId}`);
    expect([await count("status=removed"), await owed()]).toEqual([2, 1]);

    await Promise.all([hand.finish(), hand.finish()]);
    expect([await count("role=admin"), await count("status=active"), await owed()]).toEqual([0, SIZE - 2, 0]);
    const demotions = (await org.list("/audit?type=member.role_changed")).filter((it) => it.after.role === "member");
    expect(demotions.map(({ cause }) => cause)).toEqual(Array(SIZE - 2).fill(deletion.id));
    expect(await org.get("/audit/verify")).toMatchObject({ ok: true });
  });

  test("previews pass a held lock and say what then happens, and each call answers when it is whole", async () => {
    const { org, group, owed } = await company();
    const team = await org.post("/teams", { name: "Staff" });
    const calls = [
      ["put", `/directory-groups/${group.id}/role`, { role: "auditor" }],
      ["put", `/directory-groups/${group.id}/team`, { teamId: team.id }],
      ["delete", `/teams/${team.id}`],
    ];
    const summaries = [];
    for (const [method, path, body] of calls) {
      const release = await holdLock(muster, org.id);
      const preview = await org[method](`${path}?dryRun=true`, body).finally(release);
      const [{ id: end }] = (await org.get("/audit?order=desc&limit=1")).data;
      await org[method](path, body);
      const records = (await org.list("/audit")).filter(({ id }) => id > end);
      const byType = Object.entries(Object.groupBy(records, ({ type }) => type));
      expect(preview.summary).toEqual(Object.fromEntries(byType.map(([type, all]) => [type, all.length])));
      expect([preview.peopleLosingAccess, preview.changes.length, await owed()]).toEqual([SIZE, 1000, 0]);
      const [first] = preview.changes;
      expect(records.find(({ type, userId }) => type === first.type && userId === first.userId)).toMatchObject(first);
      summaries.push(preview.summary);
    }
    expect(summaries).toEqual([
      { "mapping.created": 1, "member.role_changed": SIZE },
      { "team.updated": 2, "team.member_added": SIZE, "team.member_removed": SIZE, "team.deleted": 1 },
      { "team.deleted": 1, "team.member_removed": SIZE },
    ]);
    expect(await org.post(`/teams/${team.id}/restore`)).toMatchObject({ memberCount: SIZE });
  });

  test("more facts than a batch holds are whole when the call returns", async () => {
    const { org, w, users, owed } = await company();
    const group = w.group("Second");
    const news = users
      .map((user) => w.added(user, group))
      .flatMap((event) => factsOf({ id: event.id, type: event.event, payload: JSON.stringify(event) }));
    await inOrgWhole(muster.services, { orgId: org.id, ...origin }, (scope) => ingest(scope, news));
    expect([(await org.team("Second")).memberCount, await owed()]).toEqual([SIZE, 0]);
  });

  test("a refresh can be owed to an organization whose lock is held", async () => {
    const { org, w, hand } = await company(1);
    const account = w.account(address("ann"));
    await hand.deliver(w.accountCreated(account), w.membershipCreated(w.membership(account)));
    await muster.sql`update muster.members set role = 'auditor' where org_id = ${org.id}`;
    const release = await holdLock(muster, org.id);
    const applied = await oweRefresh(muster.services.db, [org.id], origin, { inWorkOS: true }).finally(release);
    await applied(muster.services);
    expect(await org.roster()).toEqual({ [account.email]: "member", "p0@example.com": "auditor: All" });
  });

  test.each([
    [3, ["done"], 0],
    [15, ["held"], 15],
    [0, [], 0],
  ])("planning everyone again passes the brake: %i would lose a role", async (wrong, statuses, left) => {
    const { org, hand, users, count } = await company(20);
    const emails = users.slice(0, wrong).map(({ email }) => email);
    await muster.sql`update muster.members set role = 'admin' where org_id = ${org.id} and email = any(${emails})`;
    await insertRows(muster.services.db, inbox, [sliceRow(org.id, origin, { kind: "replan" })]);
    await hand.finish();
    const runs = await org.list("/sync/runs");
    expect([runs.map(({ status }) => status), await count("role=admin")]).toEqual([statuses, left]);
    if (left > 0) await org.post(`/sync/runs/${runs[0].id}/approve`);
    expect(await count("role=admin")).toBe(0);
    const demotions = await org.list("/audit?type=member.role_changed");
    expect(demotions.map(({ cause }) => cause)).toEqual(Array(wrong).fill("upgrade"));
  });
});

describe("a reconcile", () => {
  const muster = use(() => startWithWorkOS({ webhooks: false }));

  test("takes in all about a person at once, however far apart it is listed, and its dry run needs no lock", async () => {
    const { company, org } = await muster.customer();
    const { store } = muster.workos;
    const [ann, bob] = [company.hire(address("ann")), company.hire(address("bob"))];
    await muster.reconcile(org);

    // Their records are deleted and made again, Bob's at another address. Hundreds of others lie in between.
    for (const { id } of [ann, bob]) store.directoryUsers.delete(id);
    company.hireMany(PEOPLE_PER_SLICE + 10, [company.group("All")]);
    company.hire(ann.email, [], { idp_id: ann.idp_id });
    company.hire(address("robert"), [], { idp_id: bob.idp_id });

    const release = await holdLock(muster, org.id);
    const dry = await muster.reconcile(org, { dryRun: true }).finally(release);
    const real = await muster.reconcile(org);
    const hired = PEOPLE_PER_SLICE + 10;
    expect(real.summary).toEqual({
      "team.created": 1,
      "member.updated": 1,
      "member.added": hired,
      "team.member_added": hired,
    });
    expect(dry.summary).toEqual(real.summary);
    expect(dry.changes.map(({ email }) => email)).toEqual(real.changes.map(({ email }) => email));
    expect(await org.member(ann.email)).toMatchObject({ status: "active" });
    expect(await org.get(`/members/${real.changes.at(-1).userId}`)).toMatchObject({ email: real.changes.at(-1).email });
  });
});

describe("leavers who never were members", () => {
  const muster = use(() => startWithWorkOS({ webhooks: false }));

  test("count towards the brake for their write-backs, and are shown by address before and after", async () => {
    const { company, org } = await muster.customer();
    const { api, store, account } = muster.workos;
    const emails = Array.from({ length: 10 }, (_, n) => address(`leaver${n}`));
    for (const email of emails) {
      const fields = { user_id: (await account(email)).id, organization_id: org.id };
      await api.post("/user_management/organization_memberships", fields);
      company.hire(email, [], { state: "inactive" });
    }
    const statuses = () => store.organizationMemberships.all().map(({ status }) => status);
    const shown = ({ changes }) => changes.map(({ type, email }) => `${type} ${email}`).sort();
    const expected = [...emails.map((email) => `membership.deactivated ${email}`), "org.updated null"];

    const held = await muster.reconcile(org);
    expect([held.status, held.peopleLosingAccess, shown(held)]).toEqual(["held", 10, expected]);
    await muster.idle();
    expect(statuses()).toEqual(Array(10).fill("active"));
    expect(shown(await org.post(`/sync/runs/${held.id}/approve`))).toEqual(expected);
    await muster.idle();
    expect(statuses()).toEqual(Array(10).fill("inactive"));
  });
});
