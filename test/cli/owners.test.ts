import { expect, test } from "vitest";
import { workosEvents } from "../support/events.ts";
import { useMuster } from "../support/muster.ts";
import { runMuster } from "../support/processes.ts";

const muster = useMuster();
const owners = (...flags) => runMuster(["owners", ...flags], muster.environment);

/** They join in this order, and Muster hears of it backwards. */
async function orgWith(people, options) {
  const org = await muster.org(options);
  const events = workosEvents(org.id);
  const joined = people.map(([name, slug, fields]) => {
    const account = events.account(`${name}@example.com`, fields);
    return [events.accountCreated(account), events.membershipCreated(events.membership(account, slug))];
  });
  for (const pair of joined.reverse()) await muster.deliver(pair);
  const ownersNow = async () => (await org.list("/members?role=owner")).map(({ email }) => email);
  return { org, events, ownersNow };
}

test("owners names each ownerless organization's longest-standing WorkOS admin, after a dry run that names nobody", async () => {
  const plain = await orgWith([
    ["early", "member"],
    ["left", "admin"],
    ["demoted", "admin"],
    ["ann", "admin"],
    ["bob", "admin"],
  ]);
  await plain.org.delete(`/members/${(await plain.org.member("left@example.com")).userId}`);
  await plain.org.patch(`/members/${(await plain.org.member("demoted@example.com")).userId}`, { role: "member" });
  const unverified = await orgWith([["cat", "admin", { email_verified: false }]]);
  const owned = await orgWith([["dan", "admin"]], { owner: "olivia@example.com" });
  const mapped = await orgWith([["eve", "member"]]);
  const group = mapped.events.group("IT");
  await muster.deliver(mapped.events.added(mapped.events.user("eve@example.com"), group));
  await mapped.org.put(`/directory-groups/${group.id}/role`, { role: "admin" });
  const everyOwner = () => Promise.all([plain, unverified, owned, mapped].map(({ ownersNow }) => ownersNow()));

  const dry = await owners("--dry-run");
  expect(dry).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/ann@example.com.*Would name 2 owners.*other 1/s),
  });
  expect(await everyOwner()).toEqual([[], [], ["olivia@example.com"], []]);

  const one = JSON.parse((await owners("--org", plain.org.id, "--json")).stdout);
  expect(one.data).toMatchObject([{ orgId: plain.org.id, owner: { email: "ann@example.com" } }]);
  expect((await owners()).stdout).toContain("Named 1 owner.");
  expect(await everyOwner()).toEqual([["ann@example.com"], ["cat@example.com"], ["olivia@example.com"], []]);
  expect(await unverified.org.list("/members")).toHaveLength(1);
  expect((await plain.org.list("/audit?type=member.role_changed")).at(-1).actor.type).toBe("operator");
  expect(await owners("--org", "org_nobody")).toMatchObject({ code: 1, stderr: expect.stringContaining("org_nobody") });
});
