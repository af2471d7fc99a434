import { expect, test, vi } from "vitest";
import { randomText } from "../../src/ids.ts";
import { welcomerOf } from "../../src/sync/newcomers.ts";
import { orgClient } from "../support/client.ts";
import { workosEvents } from "../support/events.ts";
import { use } from "../support/muster.ts";
import { address, startWithWorkOS } from "../support/workos.ts";

// With no webhooks and no poll, Muster knows only what it asks.
const muster = use(() => startWithWorkOS({ webhooks: false }));
const MEMBERSHIPS = "/user_management/organization_memberships";

async function signUp(orgId, role_slug = "member", email = address("new")) {
  const { id } = await muster.workos.account(email);
  const membership = await muster.workos.api.post(MEMBERSHIPS, { user_id: id, organization_id: orgId, role_slug });
  return { id, email, membership };
}

async function verdict(org, userId, action = "org.view") {
  const { body } = await org.request("POST", "/access/check", { userId, action });
  return body.allowed ?? body.code;
}

const unknownId = () => `user_${randomText(26).toUpperCase()}`;

test("a check, a batch and a token each find someone who has only just joined", async () => {
  const { org } = await muster.customer();
  const [ann, bob, cat] = [await signUp(org.id, "admin"), await signUp(org.id), await signUp(org.id, "auditor")];
  expect(await verdict(org, ann.id, "team.manage")).toBe(true);
  const checks = [bob.id, unknownId(), bob.id].map((userId) => ({ userId, action: "org.view" }));
  expect((await org.post("/access/checks", { checks })).data.map(({ allowed }) => allowed)).toEqual([
    true,
    false,
    true,
  ]);
  const token = await muster.workos.signIn(cat.email, org.id);
  expect((await orgClient(muster.url, org.id, token).get("/me")).role).toBe("auditor");
  expect(await org.list("/audit?type=member.added")).toHaveLength(3);
});

test("so does the list of memberships, even in an organization as new as they are", async () => {
  const { id: orgId } = await muster.workos.api.post("/organizations", { name: "Startup" });
  const founder = await signUp(orgId, "admin");
  // WorkOS sends this with every membership, and the emulator does not.
  muster.workos.store.organizationMemberships.updateSilent(founder.membership.id, { organization_name: "Startup" });
  const service = await muster.serviceKey();
  expect(await service.list(`/users/${founder.id}/memberships`)).toMatchObject([
    { orgId, orgName: "Startup", role: "admin" },
  ]);
});

test("so is someone found whose membership was last heard of as pending", async () => {
  const { org } = await muster.customer();
  const { id, membership } = await signUp(org.id);
  const created_at = new Date(Date.parse(membership.updated_at) - 1000).toISOString();
  const pending = workosEvents(org.id, () => created_at).membershipCreated(membership, { status: "pending" });
  await muster.deliver(pending);
  expect(await verdict(org, id)).toBe(true);
});

test("a leaver stays out, though WorkOS still has their membership and has touched it since", async () => {
  const { org } = await muster.customer();
  const [events, ann, bob] = [workosEvents(org.id), await signUp(org.id), await signUp(org.id)];
  const [annThere, bobThere] = [events.user(ann.email), events.user(bob.email)];
  await muster.deliver(events.userCreated(annThere), events.userCreated(bobThere));
  await muster.deliver(events.userDeleted(annThere));
  await org.delete(`/members/${(await org.member(bob.email)).userId}`);
  for (const { id, membership } of [ann, bob]) {
    await muster.workos.api.put(`${MEMBERSHIPS}/${membership.id}`, { role_slug: "admin" });
    expect(await verdict(org, id)).toBe(false);
  }
});

test("an old membership waits for the first reconcile, since the directory may have dropped its holder long ago", async () => {
  const { company, org } = await muster.customer();
  async function oldHand() {
    const person = await signUp(org.id);
    const at = "2025-01-01T00:00:00.000Z";
    muster.workos.store.organizationMemberships.updateSilent(person.membership.id, { created_at: at, updated_at: at });
    return person;
  }
  const leaver = await oldHand();
  company.hire(leaver.email, [], { state: "inactive" });
  expect(await verdict(org, leaver.id)).toBe("not_found");
  await muster.reconcile(org);
  expect(await verdict(org, (await oldHand()).id)).toBe(true);
});

test("someone who was erased is neither let in nor stored again", async () => {
  const { org } = await muster.customer();
  const [events, { id, email }] = [workosEvents(org.id), await signUp(org.id)];
  await muster.deliver(events.userCreated(events.user(email)));
  const { userId } = await org.member(email);
  await org.delete(`/members/${userId}`);
  await org.post(`/members/${userId}/erase`);
  expect(await verdict(org, id)).toBeOneOf([false, "not_found"]);
  expect(JSON.stringify(await muster.sql`select * from muster.facts where org_id = ${org.id}`)).not.toContain(email);
});

test("an answer does not outrank a later deletion, and another organization's member is nobody here", async () => {
  const [{ org }, { org: other }] = [await muster.customer(), await muster.customer()];
  const [ann, bob] = [await signUp(org.id), await signUp(other.id)];
  await muster.deliver(
    workosEvents(org.id, () => new Date(Date.now() + 5).toISOString()).membershipDeleted(ann.membership),
  );
  expect(await verdict(org, ann.id)).not.toBe(true);
  expect([await verdict(org, bob.id), await other.list("/members")]).toEqual(["not_found", []]);
});

test("a failure is a no, which is remembered only briefly", async () => {
  const { org } = await muster.customer();
  const { id } = await signUp(org.id);
  const mend = muster.workos.fail("GET", MEMBERSHIPS, 500);
  expect(await verdict(org, id).finally(mend)).toBe("not_found");
  await expect.poll(() => verdict(org, id), { interval: 250 }).toBe(true);
});

test("however many ids are asked about, WorkOS gets few calls, and one organization cannot use them all", async () => {
  // A pool of its own has a record of its own, which the other tests have not used.
  const welcome = welcomerOf({ ...muster.services, db: Object.create(muster.services.db) });
  const get = vi.spyOn(muster.services.workos.sdk, "get");
  const repeated = unknownId();
  const asks = [
    ...["user_0mjf3k2xAbCdEfGhIjKl", "nonsense", repeated, repeated].map((id) => [id, "org_repeats"]),
    ...["org_a", "org_b", "org_c"].flatMap((orgId) => Array.from({ length: 500 }, () => [unknownId(), orgId])),
  ];
  expect(await Promise.all(asks.map((ask) => welcome(...ask)))).not.toContain(true);
  const callsFor = (orgId) => get.mock.calls.filter(([, options]) => options?.query?.organization_id === orgId).length;
  await expect.poll(() => ["org_repeats", "org_a", "org_b", "org_c"].map(callsFor)).toEqual([1, 25, 24, 0]);
  get.mockRestore();
});
