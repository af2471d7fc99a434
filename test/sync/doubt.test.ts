import { expect, test } from "vitest";
import { workosEvents } from "../support/events.ts";
import { use } from "../support/muster.ts";
import { address, startWithWorkOS } from "../support/workos.ts";

const muster = use(() => startWithWorkOS({ webhooks: false }));

/**
 * Una and Vic have one address when a WorkOS user joins at it, and Una's deletion is lost. That user is Vic's if she
 * had left by then. Otherwise it is hers, and goes to Tom, who was her twin in a second directory.
 */
async function eitherOfTwo() {
  const [{ company, org }, { store }] = [await muster.customer(), muster.workos];
  const w = workosEvents(org.id);
  const second = store.directories.insert({ ...company.directory, id: undefined, name: "Entra" });
  async function hire(email, fields) {
    const user = company.hire(email, [], fields);
    await muster.deliver(w.userCreated(user));
    return user;
  }
  const rename = ({ id }, email) => muster.deliver(w.userUpdated(store.directoryUsers.updateSilent(id, { email })));

  const [shared, vics, toms] = ["shared", "vic", "tom"].map(address);
  const [una, vic] = [await hire(shared), await hire(shared)];
  const { account, membership } = await muster.person(org, shared);
  await muster.deliver(w.accountCreated(account), w.membershipCreated(membership));
  const tom = await hire(toms, { directory_id: second.id });
  await rename(tom, shared);
  await rename(vic, vics);
  store.directoryUsers.delete(una.id);
  expect(await muster.reconcile(org)).toMatchObject({ status: "done" });
  await rename(tom, toms);

  return {
    ...{ org, shared, vics, toms, account },
    userId: (await org.member(shared)).userId,
    may: async (action) => (await org.post("/access/check", { userId: account.id, action })).allowed,
    inWorkOS: () => ({
      membership: store.organizationMemberships.get(membership.id).status,
      sessions: store.sessions.findBy("user_id", account.id).filter(({ status }) => status === "active").length,
    }),
    async deleteVic() {
      store.directoryUsers.delete(vic.id);
      await muster.deliver(w.userDeleted(vic));
    },
  };
}

async function expectRest(org) {
  const before = await org.list("/members?status=all");
  expect(await muster.reconcile(org)).toMatchObject({ status: "done", changes: [] });
  await muster.idle();
  expect(await org.list("/members?status=all")).toEqual(before);
}

test("a WorkOS user that may be either of two people's is a member of its own", async () => {
  const { org, shared, vics, toms, account, userId, may, inWorkOS } = await eitherOfTwo();
  expect(await org.roster()).toEqual({ [shared]: "member", [vics]: "member", [toms]: "member" });
  expect(await org.member(shared)).toMatchObject({ workosUserId: account.id, directoryManaged: false });
  expect([await may("org.view"), await may("member.invite")]).toEqual([true, false]);
  // It may have changed hands since that session began.
  expect(inWorkOS()).toEqual({ membership: "active", sessions: 0 });
  await expectRest(org);

  await org.patch(`/members/${(await org.member(vics)).userId}`, { role: "admin" });
  expect([(await org.member(vics)).role, await may("member.invite")]).toEqual(["admin", false]);
  await org.patch(`/members/${userId}`, { role: "admin" });
  expect([(await org.member(toms)).role, await may("member.invite")]).toEqual(["member", true]);

  await muster.workos.signIn(shared, org.id);
  expect(inWorkOS()).toEqual({ membership: "active", sessions: 1 });
  await org.delete(`/members/${userId}`);
  await muster.idle();
  expect([await org.roster(), await may("org.view")]).toEqual([{}, false]);
  expect(inWorkOS()).toEqual({ membership: "inactive", sessions: 0 });
  await expectRest(org);

  expect(await org.post(`/members/${userId}/restore`)).toMatchObject({ userId, status: "active" });
  await muster.idle();
  expect(await org.roster()).toEqual({ [shared]: "admin", [vics]: "admin", [toms]: "member" });
  expect([inWorkOS().membership, await may("member.invite")]).toEqual(["active", true]);
  await expectRest(org);
});

test("it ends, in WorkOS too, when one of the two leaves and the other stays", async () => {
  const { org, shared, toms, may, inWorkOS, deleteVic } = await eitherOfTwo();
  await muster.workos.signIn(shared, org.id);
  await deleteVic();
  expect([await org.roster(), await may("org.view")]).toEqual([{ [toms]: "member" }, false]);
  expect(inWorkOS()).toEqual({ membership: "inactive", sessions: 0 });
  await expectRest(org);
});
