import { describe, expect, onTestFinished, test } from "vitest";
import { orgClient } from "../support/client.ts";
import { use } from "../support/muster.ts";
import { until } from "../support/servers.ts";
import { address, startWithWorkOS } from "../support/workos.ts";

const muster = use(() => startWithWorkOS());
const INVITATIONS = "/user_management/invitations";

async function withAdmins() {
  const { org } = await muster.customer({ owner: address("owner") });
  const [ann, bob] = [
    await muster.person(org, address("ann"), "owner"),
    await muster.person(org, address("bob"), "owner"),
  ];
  const { id: keyId, key } = await ann.post("/keys", { name: "Daemon" });
  const open = () =>
    muster.workos.store.invitations
      .findBy("organization_id", org.id)
      .flatMap(({ email, revoked_at }) => (revoked_at ? [] : email.split(".")[0]));
  const remove = ({ userId }) => org.delete(`/members/${userId}`);
  return { org, ann, bob, keyId, annsKey: orgClient(muster.url, org.id, key), open, remove };
}

const invite = (sender, name, role) => sender.post("/invites", { email: address(name), role });

const inviteInWorkOS = (org, name, { account }) =>
  muster.workos.api.post(INVITATIONS, {
    email: address(name),
    organization_id: org.id,
    role_slug: "admin",
    inviter_user_id: account.id,
  });

const bodiesSentTo = (path, org) =>
  muster.workos.requests
    .filter(({ url, body }) => url.pathname === path && body.includes(org.id))
    .map(({ body }) => JSON.parse(body));

test("a leaver's invitations for admin or owner are revoked, however they sent them, and nobody else's", async () => {
  const { org, ann, bob, keyId, annsKey, open, remove } = await withAdmins();
  await invite(ann, "admin", "admin");
  await invite(ann, "owner", "owner");
  await invite(ann, "member", "member");
  await invite(annsKey, "by-key", "admin");
  await inviteInWorkOS(org, "by-widget", ann);
  await bob.post(`/keys/${keyId}/adopt`);
  await invite(annsKey, "after-adoption", "admin");
  await invite(bob, "bobs", "admin");
  await inviteInWorkOS(org, "bobs-widget", bob);
  await invite(org, "organizations", "admin");
  await muster.settled();

  await remove(ann);
  await muster.settled();
  expect(open()).toEqual(["member", "after-adoption", "bobs", "bobs-widget", "organizations"]);
  expect(await org.list("/invites?state=revoked")).toHaveLength(4);
});

test("their Admin Portal links are revoked too, and a fault in that holds up no invitation and is retried", async () => {
  const { org, ann, bob, annsKey, open, remove } = await withAdmins();
  for (const asker of [ann, annsKey, org]) await asker.post("/portal-link", { intent: "dsync" });
  expect(bodiesSentTo("/portal/generate_link", org).map((it) => it.external_user_id)).toEqual([
    ann.userId,
    ann.userId,
    undefined,
  ]);
  await invite(ann, "admin", "admin");

  // The emulator lacks this call.
  const answers = [
    { status: 503, body: "Unavailable" },
    { status: 200, body: "" },
  ];
  onTestFinished(muster.workos.intercept(({ url }) => url.pathname === "/portal/revoke_link" && answers.shift()));
  await remove(ann);
  await remove(bob);
  await muster.settled();
  const revocation = { organization: org.id, external_user_id: ann.userId };
  expect([bodiesSentTo("/portal/revoke_link", org).slice(0, 2), open()]).toEqual([[revocation, revocation], []]);
  expect(bodiesSentTo("/portal/revoke_link", org)).not.toContainEqual({ ...revocation, external_user_id: bob.userId });
});

test("what they were in the middle of when they were removed comes to nothing", async () => {
  const { org, ann, open, remove } = await withAdmins();
  let [held, release] = [0, () => {}];
  const released = new Promise((resolve) => (release = resolve));
  onTestFinished(
    muster.workos.intercept(async ({ method, url }) => {
      if (method !== "POST" || ![INVITATIONS, "/portal/generate_link"].includes(url.pathname)) return;
      held++;
      await released;
    }),
  );
  const calls = [invite(ann, "late", "admin"), ann.outcome("POST", "/portal-link", { intent: "sso" })];
  await until("both calls are with WorkOS", () => held === 2);
  await remove(ann);
  await until("the write-back has been tried", () => bodiesSentTo("/portal/revoke_link", org).length > 0);
  release();
  expect((await Promise.all(calls))[1]).toBe("403 forbidden");
  await muster.settled();
  expect(open()).toEqual([]);
});

test("deleting an organization revokes all its open invitations, and no other's", async () => {
  const [{ org, ann, open }, other] = [await withAdmins(), await withAdmins()];
  for (const sender of [org, other.org]) await invite(sender, "member", "member");
  await inviteInWorkOS(org, "by-widget", ann);
  await org.delete("/");
  await muster.settled();
  expect([open(), other.open()]).toEqual([[], ["member"]]);
});

describe("with no webhooks", () => {
  const deaf = use(() => startWithWorkOS({ webhooks: false }));

  test("an admin's invitation is revoked although Muster has not heard of it yet", async () => {
    const { org } = await deaf.customer({ owner: address("owner") });
    const { api, store, join } = deaf.workos;
    const [ann, bob] = [await join(org.id, address("ann"), "admin"), await join(org.id, address("bob"), "admin")];
    await deaf.reconcile(org);
    const send = ({ user_id }, role_slug) =>
      api.post(INVITATIONS, { email: address("guest"), organization_id: org.id, role_slug, inviter_user_id: user_id });
    const sent = [await send(ann, "admin"), await send(ann, "member"), await send(bob, "admin")];

    await org.delete(`/members/${ann.user_id}`);
    await deaf.idle();
    expect(sent.map(({ id }) => Boolean(store.invitations.get(id).revoked_at))).toEqual([true, false, false]);
  });
});
