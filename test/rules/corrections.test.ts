import { describe, expect, test } from "vitest";
import { workosEvents } from "../support/events.ts";
import { useMuster } from "../support/muster.ts";
import { inEveryOrder } from "../support/orders.ts";

// Where directory, WorkOS and admins meet, in every order of delivery. U and V are directory users, and W is a WorkOS
// user. The cases that need WorkOS to answer are in test/sync/echoes.test.ts, and those of rule 10 in late-events.test.ts.

const muster = useMuster();
const [A, B, OWNER] = ["a@example.com", "b@example.com", "owner@example.com"];

/** `story` returns `events`, or `later` for events that are made after `setUp`, and the roster that they must end in. */
const rule = (name, story) =>
  test(name, () =>
    inEveryOrder(muster, (_, org) => {
      const { roster, also, ...rest } = story(workosEvents(org.id), org);
      async function check() {
        expect(await org.roster()).toEqual(roster);
        await also?.();
      }
      return { ...rest, check };
    }),
  );

function signedUp(w, email, slug, fields) {
  const account = w.account(email);
  const membership = w.membership(account, slug, fields);
  return { account, membership, events: [w.accountCreated(account), w.membershipCreated(membership)] };
}

const nameOwner = (org, email) => muster.admin.post("/orgs", { id: org.id, owner: { email } });
const asMember = (org, { id }) => org.get(`/members/${id}`);
const inactive = { status: "inactive" };

describe("dates", () => {
  rule("a deprovisioning dates from when U first went inactive, so purging it does not undo an invitation", (w) => {
    const [u, account] = [w.user(A), w.account(A)];
    return {
      given: [w.userCreated(u)],
      events: [
        w.userUpdated(u, { state: "inactive" }),
        w.accountCreated(account),
        w.accepted(w.invitation(A), account),
        w.userDeleted(u),
      ],
      roster: { [A]: "member" },
    };
  });

  rule("a reused membership dates from when it last became active", (w, org) => {
    const { account, membership, events } = signedUp(w, A);
    return {
      given: events,
      setUp: () => org.delete(`/members/${account.id}`),
      later: () => [w.membershipUpdated(membership, inactive), w.membershipUpdated(membership)],
      roster: { [A]: "member" },
    };
  });

  rule("but not if the directory made it so", (w, org) => {
    const { account, membership, events } = signedUp(w, A, "member", { directory_managed: true });
    return {
      given: [w.userCreated(w.user(A)), ...events],
      setUp: () => org.delete(`/members/${account.id}`),
      later: () => [w.membershipUpdated(membership, inactive), w.membershipUpdated(membership)],
      roster: {},
    };
  });

  rule("W, removed and invited back as admin, has the role that WorkOS then sets", (w, org) => {
    const { account, membership, events } = signedUp(w, A);
    const asAdmin = (status) => w.membershipUpdated(membership, { status, role: { slug: "admin" } });
    return {
      given: events,
      setUp: () => org.delete(`/members/${account.id}`),
      later() {
        const [pending, invitation] = [asAdmin("pending"), w.invitation(A, "admin")];
        return [pending, asAdmin("active"), w.accepted(invitation, account), w.membershipUpdated(membership)];
      },
      roster: { [A]: "member" },
    };
  });

  rule("an auditor in WorkOS is one still when U comes back under a new id", (w) => {
    const u = w.user(A);
    return {
      given: [w.userCreated(u)],
      events: [...signedUp(w, A, "auditor").events, w.userDeleted(u), w.userCreated(w.user(A, { idp_id: u.idp_id }))],
      roster: { [A]: "auditor" },
    };
  });

  rule("of several roles, the best known slug counts", (w) => {
    const roles = (...slugs) => ({ roles: slugs.map((slug) => ({ slug })) });
    return {
      events: [
        ...signedUp(w, A, "wizard", roles("wizard", "auditor")).events,
        ...signedUp(w, B, "member", roles("member", "admin")).events,
      ],
      roster: { [A]: "auditor", [B]: "admin" },
    };
  });

  rule("an owner by API whose membership is deleted comes back as what they are invited as", (w, org) => {
    const { account, membership, events } = signedUp(w, A);
    return {
      given: events,
      setUp: () => org.patch(`/members/${account.id}`, { role: "owner" }),
      later: () => [
        w.membershipDeleted(membership),
        w.accepted(w.invitation(A), account),
        w.membershipCreated(w.membership(account)),
      ],
      roster: { [A]: "member" },
    };
  });

  rule("only a restore brings back the role and teams that went with the last source", (w, org) => {
    const { account, membership, events } = signedUp(w, A);
    return {
      given: events,
      async setUp() {
        await org.patch(`/members/${account.id}`, { role: "admin" });
        await org.post(`/teams/${(await org.post("/teams", { name: "Ops" })).id}/members`, { userId: account.id });
      },
      later: () => [w.membershipUpdated(membership, inactive)],
      roster: {},
      async also() {
        await org.post(`/members/${account.id}/restore`);
        expect(await org.roster()).toEqual({ [A]: "admin: Ops" });
      },
    };
  });

  rule("a named owner whose WorkOS user is deleted has no access", (w, org) => {
    const { account, events } = signedUp(w, A);
    return {
      setUp: () => nameOwner(org, A),
      later: () => [...events, w.accountDeleted(account)],
      roster: {},
      also: async () =>
        expect(await org.post("/access/check", { userId: account.id, action: "org.delete" })).toMatchObject({
          allowed: false,
        }),
    };
  });
});

describe("who is who", () => {
  rule("an address that U had left is named owner before U is heard of", (w, org) => {
    const u = w.user(A);
    return {
      events: [w.userCreated(u), w.userUpdated(u, { email: B })],
      setUp: () => nameOwner(org, A),
      roster: { [A]: "owner", [B]: "member" },
    };
  });

  rule("a demoted W stays demoted, under the same id, when U is provisioned and renamed", (w, org) => {
    const { account, events } = signedUp(w, A, "admin");
    let userId = null;
    return {
      given: events,
      setUp: async () => ({ userId } = await org.patch(`/members/${account.id}`, { role: "member" })),
      later() {
        const u = w.user(A);
        return [w.userCreated(u), w.userUpdated(u, { email: B })];
      },
      roster: { [B]: "member" },
      also: async () => expect(await org.list("/members?status=all")).toMatchObject([{ userId }]),
    };
  });

  rule("whoever is invited at an owner's new address is a member of their own, who ends with U", (w, org) => {
    const [owner, u, invited] = [signedUp(w, A, "owner"), w.user(A), w.account(B)];
    return {
      given: owner.events,
      events: [
        w.userCreated(u),
        w.userUpdated(u, { email: B }),
        w.accountCreated(invited),
        w.accepted(w.invitation(B), invited),
      ],
      roster: { [B]: expect.stringMatching(/^(owner AND member|member AND owner)$/) },
      async also() {
        expect([await asMember(org, owner.account), await asMember(org, invited)]).toMatchObject([
          { role: "owner" },
          { role: "member" },
        ]);
        await muster.deliver(w.userDeleted(u, { email: B }));
        expect(await org.roster()).toEqual({});
      },
    };
  });

  rule("a rename onto a named owner's address makes no owner", (w, org) => {
    const [u, { account, events }] = [w.user(A), signedUp(w, A)];
    return {
      given: [w.userCreated(u), ...events],
      setUp: () => nameOwner(org, OWNER),
      later: () => [w.userUpdated(u, { email: OWNER }), w.accountUpdated(account, { email: OWNER })],
      roster: { [OWNER]: expect.stringContaining(" AND ") },
      also: async () => expect(await asMember(org, account)).toMatchObject({ role: "member" }),
    };
  });

  rule("after a swap, each keeps their own sign-in and role", (w, org) => {
    const [u, v] = [w.user(A), w.user(B)];
    const [us, vs] = [signedUp(w, A, "owner"), signedUp(w, B)];
    return {
      given: [w.userCreated(u), w.userCreated(v), us.events[0], ...vs.events],
      events: [us.events[1], w.userUpdated(u, { email: B }), w.userUpdated(v, { email: A })],
      roster: { [B]: "owner", [A]: "member" },
      also: async () =>
        expect([await asMember(org, us.account), await asMember(org, vs.account)]).toMatchObject([
          { email: B },
          { email: A },
        ]),
    };
  });

  rule("a second record at an owner's address comes and goes, and nothing changes", (w, org) => {
    const [u, g] = [w.user(A), w.group("G")];
    return {
      setUp: () => nameOwner(org, A),
      later() {
        const [added, v] = [w.added(u, g), w.user(A)];
        return [added, w.userCreated(v), w.userDeleted(v)];
      },
      roster: { [A]: "owner: G" },
    };
  });

  rule("a record that was never active voids nobody at an active user's address", (w) => {
    const { events } = signedUp(w, A, "admin");
    return {
      events: [...events, w.userCreated(w.user(A, { state: "inactive" })), w.userCreated(w.user(A))],
      roster: { [A]: "admin" },
    };
  });

  rule("two who swap addresses in the next directory stay two", (w) => {
    const given = [w.userCreated(w.user(A)), w.directoryDeleted()];
    const next = { directory_id: `${w.directoryId}_next` };
    const [u, v] = [w.user(A, next), w.user(B, next)];
    return {
      given,
      events: [
        w.added(u, w.group("G", next)),
        w.added(v, w.group("H", next)),
        w.userUpdated(u, { email: B }),
        w.userUpdated(v, { email: A }),
      ],
      roster: { [B]: "member: G", [A]: "member: H" },
    };
  });

  rule("the end of one of two directories' users takes only its own groups", (w, org) => {
    const other = { directory_id: `${w.directoryId}_other` };
    const [u, twin, { account, events }] = [w.user(A), w.user(A, other), signedUp(w, A)];
    return {
      given: [w.added(u, w.group("G")), ...events],
      setUp: () => org.patch(`/members/${account.id}`, { role: "admin" }),
      later: () => [w.added(twin, w.group("H", other)), w.userDeleted(u)],
      roster: { [A]: "admin: H" },
    };
  });

  rule("an owner slug that the directory set never counts", (w) => {
    const { membership, events } = signedUp(w, A, "owner", { directory_managed: true });
    return {
      given: [w.userCreated(w.user(A)), events[0]],
      events: [events[1], w.directoryDeleted(), w.membershipUpdated(membership, { directory_managed: false })],
      roster: { [A]: "member" },
    };
  });

  rule("a directory's membership makes an unverified address trusted", (w, org) => {
    const account = w.account(A, { email_verified: false });
    const membership = w.membership(account, "member", { directory_managed: true });
    return {
      events: [w.added(w.user(A), w.group("G")), w.accountCreated(account), w.membershipCreated(membership)],
      roster: { [A]: "member: G" },
      also: async () => expect((await asMember(org, account)).teamIds).toHaveLength(1),
    };
  });

  rule("when two members turn out to be one, the newest decision wins and both ids work", (w, org) => {
    const [u, { account, events }] = [w.user(A), signedUp(w, A)];
    const ids = [];
    return {
      given: [w.userCreated(u), events[1]],
      async setUp() {
        ids.push((await org.patch(`/members/${account.id}`, { role: "admin" })).userId, (await org.member(A)).userId);
        await org.patch(`/members/${ids[1]}`, { role: "auditor" });
      },
      events: [events[0]],
      roster: { [A]: "auditor" },
      async also() {
        expect(new Set(ids).size).toBe(2);
        for (const id of ids) expect(await asMember(org, { id })).toMatchObject({ status: "active", role: "auditor" });
      },
    };
  });

  rule("what is decided about someone who turns out to have left is not for whoever comes next", (w, org) => {
    const u = w.user(A);
    const [given, left] = [[w.userCreated(u)], w.userDeleted(u)];
    return {
      given,
      setUp: async () => org.patch(`/members/${(await org.member(A)).userId}`, { role: "owner" }),
      later: () => [left, ...signedUp(w, A).events],
      roster: { [A]: "member" },
    };
  });

  rule("addresses are compared in NFC", (w) => {
    const [invitation, u] = [w.invitation("zoe\u0308@example.com"), w.user("zo\u00eb@example.com")];
    return { events: [w.accepted(invitation), w.userCreated(u), w.userDeleted(u)], roster: {} };
  });

  rule("with no primary address, the one for work counts, else the only one", (w) => {
    const several = [
      { value: "home@example.com", type: "home" },
      { value: A, type: "work" },
    ];
    return {
      events: [several, [{ value: B }], several.slice(0, 1).concat({ value: OWNER })].map((emails) =>
        w.userCreated(w.user(null, { emails })),
      ),
      roster: { [A]: "member", [B]: "member" },
    };
  });

  test("a deletion with only an id, whenever it comes", () =>
    inEveryOrder(muster, (w, org) => {
      const u = w.user(A);
      // When the two commit at the same moment, the next sweep brings them together.
      const check = () => expect.poll(() => org.roster()).toEqual({});
      return { events: [w.userCreated(u), w.userDeleted({ id: u.id })], check };
    }));
});

rule("linking a group to a team replaces those whom it kept from a deleted directory", (w, org) => {
  const given = [w.added(w.user(A), w.group("Old")), w.directoryDeleted()];
  const next = { directory_id: `${w.directoryId}_next` };
  const [u, g] = [w.user(A, next), w.group("New", next)];
  return {
    given: [...given, w.groupCreated(g)],
    setUp: async () => org.put(`/directory-groups/${g.id}/team`, { teamId: (await org.team("Old")).id }),
    later: () => [w.userCreated(u), w.added(u, g), w.removed(u, g)],
    roster: { [A]: "member" },
  };
});
