import { expect, test } from "vitest";
import { orgClient } from "../support/client.ts";
import { clockCatchesUp, workosEvents } from "../support/events.ts";
import { use } from "../support/muster.ts";
import { address, startWithWorkOS } from "../support/workos.ts";

const muster = use(() => startWithWorkOS({ webhooks: false }));

async function adminOf(org) {
  const { key } = await org.post("/keys", { name: "Admin", role: "admin" });
  return orgClient(muster.url, org.id, key);
}

/**
 * Una and Vic have one address when a WorkOS user joins at it, and Una's deletion is lost. That user is Vic's if she
 * had left by then. Otherwise it is hers, and goes to Tom, who was her twin in a second directory.
 */
async function eitherOfTwo(options) {
  const [{ company, org }, { store }] = [await muster.customer(options), muster.workos];
  const w = workosEvents(org.id);
  const second = store.directories.insert({ ...company.directory, id: undefined, name: "Entra" });
  async function hire(email, fields) {
    const user = company.hire(email, [], fields);
    await muster.deliver(w.userCreated(user));
    return user;
  }
  const change = ({ id }, fields) => muster.deliver(w.userUpdated(store.directoryUsers.updateSilent(id, fields)));
  const rename = (user, email) => change(user, { email });

  const [shared, vics, toms] = ["shared", "vic", "tom"].map(address);
  const [una, vic] = [await hire(shared), await hire(shared)];
  const lostDeletion = w.userDeleted(una);
  const { account, membership } = await muster.person(org, shared);
  await muster.deliver(w.accountCreated(account), w.membershipCreated(membership));
  const tom = await hire(toms, { directory_id: second.id });
  await rename(tom, shared);
  await rename(vic, vics);
  store.directoryUsers.delete(una.id);
  expect(await muster.reconcile(org)).toMatchObject({ status: "done" });
  await rename(tom, toms);

  return {
    ...{ org, shared, vics, toms, account, lostDeletion },
    changeVic: (fields) => change(vic, fields),
    async makeVicOwner() {
      const { userId } = await org.member(vics);
      await org.patch(`/members/${userId}`, { role: "owner" });
      return { vicId: userId, admin: await adminOf(org) };
    },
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

test("a change to it cannot reach an owner whom the caller could not change", async () => {
  const { org, shared, vics, userId, makeVicOwner } = await eitherOfTwo();
  const { admin } = await makeVicOwner();
  for (const [caller, refusal] of [
    [admin, "403 forbidden"],
    [org, "409 sole_owner"],
  ]) {
    expect(await caller.outcome("PATCH", `/members/${userId}`, { role: "auditor" })).toBe(refusal);
    expect(await caller.outcome("DELETE", `/members/${userId}`)).toBe(refusal);
  }
  expect(await org.roster()).toMatchObject({ [shared]: "member", [vics]: "owner" });
});

test("nor can an admin bring back a removed owner through it", async () => {
  const { org, vics, userId, lostDeletion, makeVicOwner } = await eitherOfTwo({ owner: address("olivia") });
  const { vicId, admin } = await makeVicOwner();
  await org.delete(`/members/${vicId}`);
  expect(await admin.outcome("POST", `/members/${userId}/restore`)).toBe("403 forbidden");
  await muster.deliver(lostDeletion);
  expect(await org.roster()).not.toHaveProperty([vics]);
});

test("nor remove a suspended one", async () => {
  const { org, vics, userId, changeVic, makeVicOwner } = await eitherOfTwo();
  const { admin } = await makeVicOwner();
  await changeVic({ state: "inactive" });
  expect(await admin.outcome("DELETE", `/members/${userId}`)).toBe("403 forbidden");
  await changeVic({ state: "active" });
  expect(await org.roster()).toMatchObject({ [vics]: "owner" });
});

test("an admin may remove it if neither of the two is an owner", async () => {
  const { org, userId } = await eitherOfTwo();
  const admin = await adminOf(org);
  await admin.delete(`/members/${userId}`);
  expect(await org.roster()).toEqual({});
});

test("an admin cannot change an owner whom a doubt shows as a member", async () => {
  const [{ company, org }, { store }] = [await muster.customer({ owner: address("olivia") }), muster.workos];
  const [w, email] = [workosEvents(org.id), address("ann")];
  const second = store.directories.insert({ ...company.directory, id: undefined, name: "Entra" });
  const old = company.hire(email);
  await muster.deliver(w.userCreated(old));
  await muster.deliver(w.userCreated(company.hire(email, [], { directory_id: second.id })));
  const { userId } = await org.member(email);
  await org.patch(`/members/${userId}`, { role: "owner" });
  await clockCatchesUp();
  const lostDeletion = w.userDeleted(old);
  store.directoryUsers.delete(old.id);
  await muster.reconcile(org);
  expect(await org.roster()).toMatchObject({ [email]: "member" });

  const admin = await adminOf(org);
  expect(await admin.outcome("PATCH", `/members/${userId}`, { role: "auditor" })).toBe("403 forbidden");
  expect(await admin.outcome("DELETE", `/members/${userId}`)).toBe("403 forbidden");
  await muster.deliver(lostDeletion);
  expect(await org.roster()).toMatchObject({ [email]: "owner" });
});

test("after a change of provider and a lost deletion, decisions reach the member that is shown", async () => {
  const [{ company, org }, { store }] = [await muster.customer(), muster.workos];
  const [w, email] = [workosEvents(org.id), address("ann")];
  const second = store.directories.insert({ ...company.directory, id: undefined, name: "Entra" });
  const old = company.hire(email);
  await muster.deliver(w.userCreated(old));
  const { userId } = await org.member(email);
  await muster.deliver(w.userCreated(company.hire(email, [], { directory_id: second.id })));
  await org.patch(`/members/${userId}`, { role: "auditor" });
  await org.post(`/teams/${(await org.post("/teams", { name: "Before" })).id}/members`, { userId });
  store.directoryUsers.delete(old.id);
  await muster.reconcile(org);

  await org.patch(`/members/${userId}`, { role: "admin" });
  await org.post(`/teams/${(await org.post("/teams", { name: "Since" })).id}/members`, { userId });
  // Had the first been deleted before the second came, they would be two people, and "Before" the first's.
  expect(await org.roster()).toEqual({ [email]: "admin: Since" });
  expect((await org.get(`/members/${userId}/access`)).roleReason).toContain("in doubt who is who");
  await org.delete(`/members/${userId}`);
  expect(await org.post(`/members/${userId}/restore`)).toMatchObject({ userId, status: "active" });
});
