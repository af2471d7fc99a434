import { expect, test } from "vitest";
import { use } from "../support/muster.ts";
import { address, startWithWorkOS } from "../support/workos.ts";
import { connect, customer, op } from "./client.ts";

const muster = use(startWithWorkOS);
const setActive = (idp, user, active) => idp.change(user, op("replace", "active", active)).then(muster.settled);

test("a leaver's sign-in and WorkOS membership end, and a rehire's membership comes back", async () => {
  const { org } = await muster.customer();
  const [idp, email] = [await connect(org), address("ann")];
  const user = await idp.user(email);
  const ann = await muster.person(org, email);
  const status = async () =>
    (await muster.workos.api.get(`/user_management/organization_memberships/${ann.membership.id}`)).status;
  expect(await ann.outcome("GET", "/me")).toBe("200");

  await setActive(idp, user, false);
  expect([await ann.outcome("GET", "/me"), await status()]).toEqual([expect.stringMatching(/^40[13]/), "inactive"]);
  await setActive(idp, user, true);
  expect([await org.roster(), await status()]).toEqual([{ [email]: "member" }, "active"]);
});

test("a reconcile leaves a SCIM directory alone, beside one of WorkOS's", async () => {
  const { org, company } = await muster.customer();
  const [idp, ann, bob] = [await connect(org), address("ann"), address("bob")];
  company.hire(bob);
  await idp.group("Eng", await idp.user(ann));
  await muster.settled();
  expect(await muster.reconcile(org)).toMatchObject({ status: "done", summary: {} });
  expect(await org.roster()).toEqual({ [ann]: "member: Eng", [bob]: "member" });
  expect(await org.team("Eng")).toMatchObject({ scimManaged: true });
});

test("an organization that WorkOS does not know works, and nothing fails", async () => {
  const { org, idp } = await customer(muster);
  const [ann, bob] = [address("ann"), address("bob")];
  await idp.user(ann);
  await setActive(idp, await idp.user(bob), false);
  expect(await muster.reconcile(org)).toMatchObject({ status: "done" });
  await muster.settled();
  expect(await org.roster()).toEqual({ [ann]: "member" });
  expect(await muster.sql`select kind, error from muster.inbox where status = 'failed'`).toEqual([]);
});
