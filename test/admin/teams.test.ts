import { describe, expect, test } from "vitest";
import { clockCatchesUp, workosEvents } from "../support/events.ts";
import { holdLock, lockWaiters, useMuster } from "../support/muster.ts";
import { replayAudit, stateOf } from "../support/simulation.ts";

const muster = useMuster();
const [ANN, BOB, CAT] = ["ann@example.com", "bob@example.com", "cat@example.com"];

/** Ann is in the directory's group G; Bob and Cat are in no group. */
async function acme() {
  const org = await muster.org();
  const w = workosEvents(org.id);
  const [users, g] = [[ANN, BOB, CAT].map((email) => w.user(email)), w.group("G")];
  await muster.deliver(
    users.map((user) => w.userCreated(user)),
    w.groupCreated(g),
    w.added(users[0], g),
  );
  const [ann, bob, cat] = await Promise.all([ANN, BOB, CAT].map(async (email) => (await org.member(email)).userId));
  const team = await org.team("G");
  const inTeam = async (id = team.id) => (await org.list(`/teams/${id}/members`)).map(({ email }) => email);
  return { org, w, users, g, ann, bob, cat, team, path: `/teams/${team.id}`, inTeam };
}

test("a manual team is created, renamed, joined and left", async () => {
  const { org, bob, inTeam } = await acme();
  const team = await org.post("/teams", { name: " Site Reliability " });
  expect(team).toMatchObject({
    orgId: org.id,
    name: "Site Reliability",
    slug: "site-reliability",
    scimManaged: false,
    memberCount: 0,
  });
  expect(team.id).toMatch(/^team_[A-Za-z0-9]{20}$/);
  const path = `/teams/${team.id}`;
  expect(await org.patch(path, { name: "SRE" })).toMatchObject({ name: "SRE", slug: "site-reliability" });
  expect(await org.outcome("PATCH", path, { slug: "g" })).toBe("409 slug_taken");
  expect(await org.post(`${path}/members`, { userId: bob })).toMatchObject({
    email: BOB,
    role: "member",
    source: "manual",
  });
  await org.delete(`${path}/members/${bob}`);
  expect(await inTeam(team.id)).toEqual([]);
  expect((await org.member(BOB)).status).toBe("active");
  expect(await org.outcome("DELETE", `${path}/members/${bob}`)).toBe("404 not_found");
});

test("of two teams created at once with one slug, one is refused", async () => {
  const org = await muster.org();
  const release = await holdLock(muster, org.id);
  const both = Promise.all([1, 2].map((n) => org.outcome("POST", "/teams", { name: `Team ${n}`, slug: "same" })));
  await expect.poll(() => lockWaiters(muster)).toBe(2);
  await release();
  expect((await both).sort()).toEqual(["201", "409 slug_taken"]);
});

test("a manual change during a sync batch and the batch both hold", async () => {
  const { org, w, g, bob, ann, path, inTeam } = await acme();
  const release = await holdLock(muster, org.id);
  await muster.send(Array.from({ length: 200 }, (_, n) => w.added(w.user(`p${n}@example.com`), g)));
  await expect.poll(() => lockWaiters(muster)).toBeGreaterThan(0);
  const manual = Promise.all([org.post(`${path}/members`, { userId: bob }), org.delete(`${path}/members/${ann}`)]);
  await expect.poll(() => lockWaiters(muster)).toBeGreaterThan(2);
  await release();
  await Promise.all([manual, muster.idle()]);
  const emails = await inTeam();
  expect([emails.length, emails.includes(BOB), emails.includes(ANN)]).toEqual([201, true, false]);
  expect((await org.get(path)).memberCount).toBe(201);
  expect(replayAudit(await org.list("/audit"))).toEqual(stateOf(await org.list("/members")));
  expect(await org.get("/audit/verify")).toMatchObject({ ok: true });
});

describe("a team that the directory manages", () => {
  test("is re-asserted by an update made after the change, which a pin survives", async () => {
    const { org, w, g, ann, bob, cat, path, inTeam } = await acme();
    const late = w.groupUpdated(g);
    await clockCatchesUp();
    await org.post(`${path}/members`, { userId: bob });
    await org.post(`${path}/members`, { userId: cat, pinned: true });
    await org.delete(`${path}/members/${ann}`);
    await muster.deliver(late);
    expect(await inTeam()).toEqual([BOB, CAT]);
    await muster.deliver(w.groupUpdated(g));
    expect(await inTeam()).toEqual([ANN, CAT]);
  });

  test("does not keep someone whom an admin added again while the directory listed them", async () => {
    const { org, w, users, g, ann, path, inTeam } = await acme();
    await org.delete(`${path}/members/${ann}`);
    expect(await org.post(`${path}/members`, { userId: ann })).toMatchObject({ source: "directory" });
    await muster.deliver(w.removed(users[0], g));
    expect(await inTeam()).toEqual([]);
  });

  test("loses a pinned leaver, and has them back only if the same directory user returns", async () => {
    const { org, w, users, bob, path, inTeam } = await acme();
    await org.post(`${path}/members`, { userId: bob, pinned: true });
    await muster.deliver(w.userUpdated(users[1], { state: "inactive" }));
    expect(await inTeam()).toEqual([ANN]);
    expect(await org.outcome("POST", `${path}/members`, { userId: bob })).toBe("409 member_not_active");
    await muster.deliver(w.userUpdated(users[1]));
    expect(await inTeam()).toEqual([ANN, BOB]);
  });

  test("can be an existing team that an admin links the group to", async () => {
    const { org, w, g, bob, inTeam } = await acme();
    const team = await org.post("/teams", { name: "Platform" });
    await org.post(`/teams/${team.id}/members`, { userId: bob });
    await muster.deliver(w.groupUpdated(g));
    const link = `/directory-groups/${g.id}/team`;
    expect((await org.put(`${link}?dryRun=true`, { teamId: team.id })).summary).toMatchObject({
      "team.member_added": 1,
    });
    expect(await org.put(link, { teamId: team.id })).toMatchObject({ teamId: team.id });
    expect(await org.list("/teams")).toMatchObject([{ name: "Platform", scimManaged: true, externalId: g.idp_id }]);
    expect(await inTeam(team.id)).toEqual([ANN, BOB]);
    await muster.deliver(w.groupUpdated(g));
    expect(await inTeam(team.id)).toEqual([ANN]);

    const h = w.group("H");
    await muster.deliver(w.groupCreated(h));
    expect(await org.outcome("PUT", `/directory-groups/${h.id}/team`, { teamId: team.id })).toBe(
      "409 team_already_linked",
    );
  });
});

describe("deleting a team", () => {
  test("shows what would go, takes projects and memberships along, and lasts until it is restored", async () => {
    const { org, w, users, g, team, path, inTeam } = await acme();
    await org.post("/projects", { teamId: team.id, name: "Old" });
    await org.delete("/projects/old");
    await org.post("/projects", { teamId: team.id, name: "API" });
    expect(await org.delete(`${path}?dryRun=true`)).toMatchObject({
      projects: [{ slug: "api" }],
      members: [{ email: ANN }],
    });
    expect(await inTeam()).toEqual([ANN]);

    await org.delete(path);
    await muster.deliver(w.groupUpdated(g), w.added(users[1], g));
    expect([await org.list("/teams"), await org.list("/projects"), (await org.member(ANN)).teamIds]).toEqual([
      [],
      [],
      [],
    ]);

    const usurper = await org.post("/teams", { name: "Other", slug: "g" });
    await org.post("/projects", { teamId: usurper.id, name: "API" });
    expect(await org.post(`${path}/restore`)).toMatchObject({ slug: "g-2", scimManaged: true, memberCount: 2 });
    expect(await org.list(`/projects?teamId=${team.id}`)).toMatchObject([{ slug: "api-2" }]);
  });

  test("by the directory can be undone as a manual team, without whoever has left since", async () => {
    const { org, w, users, g, team, path, inTeam } = await acme();
    await org.post("/projects", { teamId: team.id, name: "API" });
    await muster.deliver(w.added(users[1], g), w.groupDeleted(g), w.userDeleted(users[1]));
    expect(await org.outcome("GET", "/projects/api")).toBe("404 not_found");
    expect(await org.post(`${path}/restore`)).toMatchObject({ scimManaged: false, directoryGroupId: null });
    expect(await inTeam()).toEqual([ANN]);
    expect(await org.outcome("GET", "/projects/api")).toBe("200");
  });
});

describe("a project", () => {
  test("starts with a copy of the default template", async () => {
    const { org, team } = await acme();
    const template = { name: "Deploy", definition: { steps: ["build", "ship"] } };
    expect((await org.post("/projects", { teamId: team.id, name: "Bare" })).workflows).toEqual([]);
    await org.patch("/", { defaultWorkflowTemplate: template });
    const fields = { repositoryUrl: "git@github.com:acme/api.git", tracker: { type: "linear", ref: "API" } };
    const project = await org.post("/projects", { teamId: team.id, name: "Billing API", ...fields });
    await org.patch("/", { defaultWorkflowTemplate: null });
    expect(await org.get("/projects/billing-api")).toMatchObject({ id: project.id, ...fields, workflows: [template] });
  });

  test("is changed and moved, and its slug is its own among the live", async () => {
    const { org, team } = await acme();
    const other = await org.post("/teams", { name: "Other" });
    await org.post("/projects", { teamId: team.id, name: "API", tracker: { type: "jira", ref: "X" } });
    expect(await org.outcome("POST", "/projects", { teamId: other.id, name: "API", slug: "API" })).toBe(
      "409 slug_taken",
    );
    expect(await org.patch("/projects/api", { teamId: other.id, tracker: null })).toMatchObject({
      teamId: other.id,
      tracker: null,
      name: "API",
    });
    await org.delete("/projects/api");
    expect(await org.outcome("POST", "/projects", { teamId: other.id, name: "API", slug: "api" })).toBe("201");
  });
});
