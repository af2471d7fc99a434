import { expect, test } from "vitest";
import { startMuster, use } from "../support/muster.ts";
import { address, startWithWorkOS } from "../support/workos.ts";

const muster = use(() => startWithWorkOS({ roles: ["owner", "admin", "member"] }));
const INVITATIONS = "/user_management/invitations";

test("an invitation goes through WorkOS with its role, and makes a member once accepted", async () => {
  const [{ org }, email] = [await muster.customer(), address("ann")];
  const { status, body: invite } = await org.request("POST", "/invites", {
    email: ` ${email.toUpperCase()} `,
    role: " Admin",
  });
  expect({ status, ...invite }).toMatchObject({
    status: 201,
    email,
    organizationId: org.id,
    state: "pending",
    role: "admin",
  });
  expect(invite.id).toMatch(/^inv_[A-Za-z0-9]{20}$/);
  const sent = muster.workos.store.invitations.get(invite.workosInvitationId);
  expect(sent).toMatchObject({ email, role_slug: "admin", organization_id: org.id });
  expect(invite).toMatchObject({ sentAt: sent.created_at, expiresAt: sent.expires_at });
  await muster.settled();
  expect(await org.roster()).toEqual({});

  await muster.workos.api.post(`${INVITATIONS}/${sent.id}/accept`);
  await muster.settled();
  expect(await org.roster()).toEqual({ [email]: "admin" });
  expect(await org.list("/invites")).toMatchObject([{ id: invite.id, state: "accepted" }]);
  expect(await org.outcome("POST", "/invites", { email })).toBe("409 already_member");
  expect(await org.outcome("DELETE", `/invites/${invite.id}`)).toBe("409 invite_not_pending");
  expect(
    JSON.stringify([
      invite,
      await muster.sql`select * from muster.inbox`,
      await muster.sql`select * from muster.facts`,
    ]),
  ).not.toContain(sent.token);
});

test("each is recorded once and under its sender, whether the call or its webhook is applied first", async () => {
  const { org } = await muster.customer();
  await Promise.all(Array.from({ length: 15 }, () => org.post("/invites", { email: address("p") })));
  await muster.settled();
  const records = await org.list("/audit?type=member.invited");
  expect(records.map(({ actor }) => actor.type)).toEqual(Array(15).fill("key"));
  expect(await org.list("/invites", 4)).toHaveLength(15);
});

test("an invitation is resent, and revoked", async () => {
  const { org } = await muster.customer();
  const invite = await org.post("/invites", { email: address("ann") });
  const sent = () => muster.workos.store.invitations.get(invite.workosInvitationId);
  const { token } = sent();
  expect(await org.post(`/invites/${invite.id}/resend`)).toMatchObject({ state: "pending" });
  expect(sent().token).not.toBe(token);
  expect(await org.outcome("POST", "/invites", { email: invite.email })).toBe("409 already_invited");
  await org.delete(`/invites/${invite.id}`);
  expect(sent().revoked_at).not.toBeNull();
  expect([await org.list("/invites"), await org.list("/invites?state=revoked")]).toMatchObject([
    [],
    [{ id: invite.id }],
  ]);
  expect(await org.outcome("POST", `/invites/${invite.id}/resend`)).toBe("409 invite_not_pending");
});

test("only an owner invites an owner", async () => {
  const admin = await muster.keyFor((await muster.customer()).org.id, "admin");
  expect(await admin.outcome("POST", "/invites", { email: address("ann"), role: "owner" })).toBe("403 forbidden");
});

test.each([
  ["a role that WorkOS lacks", null, "422 role_not_in_workos"],
  ["a 500", 500, "502 workos_error"],
  ["a 503", 503, "503 workos_unavailable"],
  ["a 429", 429, "503 workos_unavailable"],
  ["a refused API key", 401, "502 workos_error"],
])("%s gets a clear answer, and leaves no invitation", async (_, status, outcome) => {
  const { org } = await muster.customer();
  if (status) muster.workos.fail("POST", INVITATIONS, status, { count: 1 });
  expect(await org.outcome("POST", "/invites", { email: address("ann"), role: status ? "member" : "auditor" })).toBe(
    outcome,
  );
  await muster.settled();
  expect([await org.list("/invites?state=all"), await org.list("/audit?type=member.invited")]).toEqual([[], []]);
});

test.each(["sso", "dsync"])("there is an Admin Portal link for %s", async (intent) => {
  const { org } = await muster.customer();
  expect((await org.post("/portal-link", { intent })).link).toContain(muster.workos.emulator.url);
});

test("without an API key or client id, what needs one answers 503 and names it", async () => {
  const plain = await startMuster();
  const org = await plain.org();
  const answers = await Promise.all([
    org.request("POST", "/invites", { email: "ann@example.com", role: "member" }),
    org.request("POST", "/portal-link", { intent: "sso" }),
    org.request("POST", "/sync/runs"),
    org.request("GET", "/", undefined, { authorization: "Bearer eyJ.a.b" }),
  ]).finally(plain.close);
  expect(answers.map(({ status, body }) => `${status} ${body.detail.match(/WORKOS_\w+/)}`)).toEqual([
    ...Array(3).fill("503 WORKOS_API_KEY"),
    "503 WORKOS_CLIENT_ID",
  ]);
});
