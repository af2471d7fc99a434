import { expect, test } from "vitest";
import { use } from "../support/muster.ts";
import { address, startWithWorkOS } from "../support/workos.ts";

const muster = use(() => startWithWorkOS());

test("restoring an organization brings back its people, teams, keys and memberships, but not who has left since", async () => {
  const { company, org } = await muster.customer({ owner: address("owner") });
  const [emails, eng] = [[address("ann"), address("bob"), address("guest")], company.group("Eng")];
  const [, bob] = emails.slice(0, 2).map((email) => company.hire(email, [eng]));
  const people = [];
  for (const email of emails) people.push(await muster.person(org, email, "admin"));
  const inWorkOS = () =>
    people.map(({ membership }) => muster.workos.store.organizationMemberships.get(membership.id).status);
  const { [emails[1]]: _, ...staying } = await org.roster();

  await org.delete("/");
  await muster.settled();
  expect(inWorkOS()).toEqual(["inactive", "inactive", "inactive"]);
  muster.workos.store.directoryUsers.update(bob.id, { state: "inactive" });
  await muster.settled();
  for (const _ of [1, 2]) expect(await muster.admin.post(`/orgs/${org.id}/restore`)).toMatchObject({ deletedAt: null });
  await muster.settled();
  expect([await org.roster(), inWorkOS()]).toEqual([staying, ["active", "inactive", "active"]]);
  expect(await org.list("/audit?type=org.restored")).toMatchObject([{ actor: { type: "operator" } }]);
});

test("an organization that WorkOS has deleted is not restored, even if the API deleted it first", async () => {
  const { org } = await muster.customer();
  await org.delete("/");
  await muster.workos.api.delete(`/organizations/${org.id}`);
  await muster.settled();
  expect(await muster.admin.outcome("POST", `/orgs/${org.id}/restore`)).toBe("409 org_deleted_in_workos");
  expect(await muster.admin.outcome("POST", "/orgs/org_unknown/restore")).toBe("404 not_found");
});

test("a policy that protects a project forbids deleting or restoring it with its team", async () => {
  const { org } = await muster.customer();
  const ann = await muster.person(org, address("ann"), "admin");
  const [team, other] = [await org.post("/teams", { name: "Finance" }), await org.post("/teams", { name: "Web" })];
  for (const [name, { id }] of Object.entries({ Books: team, Payroll: team, Site: other }))
    await org.post("/projects", { teamId: id, name });
  const source =
    'forbid(principal, action == Action::"project.manage", resource is Project) when { resource.slug == "payroll" };';
  await org.post("/policies", { name: "Payroll", source });

  for (const query of ["", "?dryRun=true"])
    expect(await ann.outcome("DELETE", `/teams/${team.id}${query}`)).toBe("403 forbidden_by_policy");
  await ann.delete(`/teams/${other.id}`);
  expect((await org.list("/projects")).map(({ slug }) => slug)).toEqual(["books", "payroll"]);
  await org.delete(`/teams/${team.id}`);
  expect(await ann.outcome("POST", `/teams/${team.id}/restore`)).toBe("403 forbidden_by_policy");
  expect(await ann.outcome("POST", `/teams/${other.id}/restore`)).toBe("200");
});
