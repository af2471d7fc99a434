import { describe, expect, test } from "vitest";
import { workosEvents } from "../support/events.ts";
import { BACKENDS, holdLock, lockWaiters, useMuster } from "../support/muster.ts";
import { inEveryOrder } from "../support/orders.ts";
import { worker } from "../support/processes.ts";

const ANN = "ann@example.com";
const map = (org, group, role) => org.put(`/directory-groups/${group.id}/role`, { role });

describe.each(BACKENDS)("cases that broke other products, queued on %s", (_, backend) => {
  const muster = useMuster(backend);

  test("a group that is deleted after its last removal leaves no team", () =>
    inEveryOrder(muster, (w, org) => {
      const [u, g] = [w.user(ANN), w.group("G")];
      return {
        events: [w.added(u, g), w.removed(u, g), w.groupDeleted(g)],
        async check() {
          expect(await org.list("/teams")).toEqual([]);
          expect(await org.roster()).toEqual({ [ANN]: "member" });
        },
      };
    }));

  test("a deleted user has no access, though their addition carries an active copy of them", () =>
    inEveryOrder(muster, (w, org) => {
      const [u, g] = [w.user(ANN), w.group("G")];
      return {
        events: [w.added(u, g), w.userDeleted(u)],
        async check() {
          expect(await org.roster()).toEqual({});
          expect((await org.team("G")).memberCount).toBe(0);
        },
      };
    }));

  test("removals of someone never seen create no member and no team", () =>
    inEveryOrder(muster, (w, org) => {
      const [u, g] = [w.user(ANN), w.group("G")];
      return {
        events: [w.removed(u, g), w.userDeleted(u), w.userDeleted(u)],
        async check() {
          expect(await org.list("/members?status=all")).toEqual([]);
          expect(await org.list("/teams?status=all")).toEqual([]);
        },
      };
    }));

  test.each([
    ["has no access while inactive", ["inactive"], {}],
    ["has no access while suspended", ["suspended"], {}],
    ["gets role and team back when active again", ["inactive", "active"], { [ANN]: "admin: G" }],
  ])("a mapped admin %s", (_, states, roster) =>
    inEveryOrder(muster, (w, org) => {
      const [u, g] = [w.user(ANN), w.group("G")];
      return {
        given: [w.groupCreated(g)],
        setUp: () => map(org, g, "admin"),
        events: [w.added(u, g), ...states.map((state) => w.userUpdated(u, { state }))],
        check: async () => expect(await org.roster()).toEqual(roster),
      };
    }),
  );

  test("someone invited and then provisioned in other letter case is one member", () =>
    inEveryOrder(muster, (w, org) => {
      const invitation = w.invitation(ANN, "admin");
      return {
        events: [
          w.invited(invitation),
          w.accepted(invitation, w.account(ANN)),
          w.userCreated(w.user(" Ann@EXAMPLE.com ")),
        ],
        check: async () =>
          expect(await org.list("/members?status=all")).toMatchObject([
            { email: ANN, role: "admin", directoryManaged: true },
          ]),
      };
    }));

  test("a new address keeps one member with one id", () =>
    inEveryOrder(muster, (w, org) => {
      const [u, g] = [w.user(ANN), w.group("G")];
      return {
        events: [w.userCreated(u), w.added(u, g), w.userUpdated(u, { email: "new@example.com" })],
        async check() {
          expect(await org.list("/members?status=all")).toHaveLength(1);
          expect(await org.roster()).toEqual({ "new@example.com": "member: G" });
        },
      };
    }));

  test("after a new address and a deletion, neither address has access", () =>
    inEveryOrder(muster, (w, org) => {
      const [u, g, email] = [w.user(ANN), w.group("G"), "new@example.com"];
      return {
        events: [w.added(u, g), w.userUpdated(u, { email }), w.userDeleted(u, { email })],
        check: async () => expect(await org.roster()).toEqual({}),
      };
    }));

  test("the primary of emails[] stands in; users with no address wait, and are not merged", () =>
    inEveryOrder(muster, (w, org) => {
      const emails = [{ value: "home@example.com" }, { primary: true, value: ANN }];
      const waiting = [w.user(null), w.user(null)];
      return {
        events: [w.user(null, { emails }), ...waiting].map((user) => w.userCreated(user)),
        async check() {
          expect(await org.list("/members?status=all")).toMatchObject([{ email: ANN, status: "active" }]);
          const listed = await org.list("/directory-users/waiting");
          expect(listed.map(({ id }) => id)).toEqual(waiting.map(({ id }) => id).sort());
        },
      };
    }));

  test("groups with the name of a team, and of each other, get teams of their own", () =>
    inEveryOrder(muster, (w, org) => {
      const [g, h] = [w.group("SRE:Team"), w.group("SRE:Team")];
      return {
        setUp: () => org.post("/teams", { name: "SRE", slug: "sre-team" }),
        events: [w.groupCreated(g), w.groupCreated(h), w.added(w.user(ANN), g), w.added(w.user("bob@example.com"), h)],
        async check() {
          const teams = await org.list("/teams");
          expect(teams.map(({ slug }) => slug)).toEqual(["sre-team", "sre-team-2", "sre-team-3"]);
          expect(teams.map(({ memberCount }) => memberCount)).toEqual([0, 1, 1]);
          expect((await org.member(ANN)).teamIds).toEqual([teams.find((team) => team.directoryGroupId === g.id).id]);
        },
      };
    }));

  test.each([
    ["auditor after leaving the admin group", 1, "auditor: H"],
    ["member once the auditor group is deleted too", 2, "member"],
  ])("someone in two mapped groups is %s", (_, count, access) =>
    inEveryOrder(muster, (w, org) => {
      const [u, g, h] = [w.user(ANN), w.group("G"), w.group("H")];
      return {
        given: [w.groupCreated(g), w.groupCreated(h)],
        setUp: () => Promise.all([map(org, g, "admin"), map(org, h, "auditor")]),
        events: [w.added(u, g), w.added(u, h), ...[w.removed(u, g), w.groupDeleted(h)].slice(0, count)],
        check: async () => expect(await org.roster()).toEqual({ [ANN]: access }),
      };
    }),
  );

  test("a second WorkOS membership, after the first was deleted, gives its own role", () =>
    inEveryOrder(muster, (w, org) => {
      const account = w.account(ANN);
      const first = w.membership(account, "admin");
      return {
        events: [
          w.accountCreated(account),
          w.membershipCreated(first),
          w.membershipDeleted(first),
          w.membershipCreated(w.membership(account, "auditor")),
        ],
        check: async () => expect(await org.roster()).toEqual({ [ANN]: "auditor" }),
      };
    }));

  test("50 people added at once, before the group's own event, with two worker processes, make one team of 50", async () => {
    const workers = await Promise.all([worker(muster.environment), worker(muster.environment)]);
    try {
      const org = await muster.org();
      const w = workosEvents(org.id);
      const g = w.group("G");
      const created = w.groupCreated(g);
      await muster.send(Array.from({ length: 50 }, (_, n) => w.added(w.user(`p${n}@example.com`), g)));
      await muster.deliver(created);
      const teams = await org.list("/teams");
      expect(teams).toMatchObject([{ name: "G", memberCount: 50 }]);
      expect(await org.list(`/teams/${teams[0].id}/members`, 7)).toHaveLength(50);
      expect(await org.list("/audit?type=team.member_added")).toHaveLength(50);
    } finally {
      await Promise.all(workers.map((it) => it.kill()));
    }
  });

  test("a body is verified as it was sent, whatever its spacing and escapes", async () => {
    const org = await muster.org();
    const w = workosEvents(org.id);
    const body = JSON.stringify(w.groupCreated(w.group("NAME")), null, 4).replace("NAME", "\\u003cb\\u2028 é 🎉");
    expect((await muster.post(body)).status).toBe(200);
    await muster.idle();
    expect(await org.list("/teams")).toMatchObject([{ name: "<b\u2028 é 🎉", slug: "b-e" }]);
  });

  test("U+0000 and half a surrogate pair are applied, and so is the rest of their batch", () =>
    inEveryOrder(muster, (w, org) => {
      const odd = w.user(ANN, {
        first_name: "A\u0000nn",
        last_name: "\ud83d",
        custom_attributes: { "\u0000": "\udc00" },
      });
      return {
        events: [w.added(odd, w.group("G\u0000\ud800")), w.userCreated(odd), w.userCreated(w.user("bob@example.com"))],
        async check() {
          expect(await org.roster()).toEqual({ [ANN]: "member: G\ufffd\ufffd", "bob@example.com": "member" });
          expect((await org.member(ANN)).name).toBe("A\ufffdnn \ufffd");
        },
      };
    }));

  test("a removal that arrives while the addition's job is running is applied with no further event", async () => {
    const org = await muster.org();
    const w = workosEvents(org.id);
    const [u, g] = [w.user(ANN), w.group("G")];
    const release = await holdLock(muster, org.id);
    await muster.send(w.added(u, g));
    await expect.poll(() => lockWaiters(muster)).toBeGreaterThan(0);
    await muster.send(w.removed(u, g));
    await release();
    await muster.idle();
    expect(await org.roster()).toEqual({ [ANN]: "member" });
  });
});
