import { expect, onTestFinished, test } from "vitest";
import { orgClient } from "../support/client.ts";
import { consoleClient, cookieOf } from "../support/console.ts";
import { startMuster, use } from "../support/muster.ts";
import { address, startWithWorkOS } from "../support/workos.ts";

const muster = use(() => startWithWorkOS());
const { browsing, follow, postForm } = consoleClient(muster);

async function withAdmin() {
  const { org } = await muster.customer({ owner: address("owner") });
  const ann = await muster.person(org, address("ann"), "admin");
  return { org, ann, at: (path) => `/orgs/${org.id}${path}`, link: () => ann.post("/console-links") };
}

const fetchOnly = ({ url }, options) => fetch(url, { redirect: "manual", ...options });

test("a link signs in one browser only, and the audit trail names the member", async () => {
  const { org, ann, at, link } = await withAdmin();
  const made = await link();
  const cookies = (await Promise.all([1, 2, 3].map(() => fetchOnly(made)))).map(cookieOf);
  const browsers = await Promise.all(cookies.map(browsing));
  const signedIn = await Promise.all(browsers.map((browser) => browser.isSignedIn()));
  expect(signedIn.filter(Boolean)).toHaveLength(1);
  expect((await fetchOnly(made)).status).toBe(401);

  await browsers[signedIn.indexOf(true)].post(at("/teams"), { name: "Eng" });
  expect(await org.list("/audit?type=team.created")).toMatchObject([{ actor: { type: "user", id: ann.userId } }]);
  const ticket = new URL(made.url).searchParams.get("ticket");
  expect(await (await browsing(`muster_session=${ticket}`)).isSignedIn()).toBe(false);
  expect(JSON.stringify(await muster.sql`select * from muster.sessions`)).not.toContain(ticket);
});

test("a preview or a prefetch does not use a link up, and five minutes do", async () => {
  const { link } = await withAdmin();
  const [made, asked] = [await link(), Date.now()];
  await fetch(made.url);
  for (const options of [
    { method: "HEAD" },
    { headers: { "sec-purpose": "prefetch" } },
    { headers: { "sec-fetch-dest": "image" } },
  ])
    expect(cookieOf(await fetchOnly(made, options))).toBeUndefined();
  const browser = await follow(made);

  const late = await link();
  const cookie = cookieOf(await fetchOnly(late));
  expect(Date.parse(made.expiresAt)).toBeLessThanOrEqual(asked + 300_000);
  await muster.sql`update muster.sessions set expires_at = expires_at - interval '5 minutes'`;
  expect([(await fetchOnly(late)).status, await (await browsing(cookie)).isSignedIn()]).toEqual([401, false]);
  expect(await browser.isSignedIn()).toBe(true);
});

test("the sign-in has the member's present role and policies, and a restore does not bring it back", async () => {
  const { org, ann, at, link } = await withAdmin();
  const [browser, unopened] = [await follow(await link()), await link()];
  const person = at(`/members/${ann.userId}`);
  expect(await browser.text(person)).toMatch(/Audit trail.*History/s);
  const source = 'forbid(principal, action in [Action::"audit.view", Action::"key.view"], resource);';
  await org.post("/policies", { name: "Discreet", source });
  expect((await browser.get(at("/audit"))).status).toBe(403);
  expect(await browser.text(person)).not.toMatch(/Audit trail|History/);
  expect(await (await browser.post(at("/keys"), { name: "" })).text()).not.toContain("owner key");

  await org.patch(`/members/${ann.userId}`, { role: "member" });
  expect((await browser.post(at("/teams"), { name: "Eng" })).status).toBe(403);
  expect(await browser.text(at("/members"))).not.toContain("owner.");
  await org.delete(`/members/${ann.userId}`);
  expect(await browser.isSignedIn()).toBe(false);
  await org.post(`/members/${ann.userId}/restore`);
  expect([await browser.isSignedIn(), await (await follow(unopened)).isSignedIn()]).toEqual([false, false]);
});

test("a plain member is shown every page in their side bar, and nobody else on them", async () => {
  const { org, ann, at } = await withAdmin();
  const bob = await muster.person(org, address("bob"));
  const browser = await follow(await bob.post("/console-links"));
  const paths = (await browser.text("")).match(/(?<=href="\/console)\/orgs[^"]+/g);
  expect(paths).toEqual(["/members", "/teams", "/projects", `/members/${bob.userId}`].map(at));
  for (const path of paths) {
    const answer = await browser.get(path);
    expect([answer.status, await answer.text()], path).toEqual([200, expect.not.stringContaining(ann.account.email)]);
  }
  expect((await browser.get(at(`/members/${ann.userId}`))).status).toBe(403);
});

test("no page offers a member or an auditor a link or a step that their role forbids", async () => {
  const { org, ann, at } = await withAdmin();
  const [bob, cat] = [await muster.person(org, address("bob")), await muster.person(org, address("cat"), "auditor")];
  const team = await org.post("/teams", { name: "Eng" });
  const [member, auditor] = [
    await follow(await bob.post("/console-links")),
    await follow(await cat.post("/console-links")),
  ];
  expect(await member.text(at("/teams"))).toContain("You are in no team.");
  expect(await member.text(at("/members"))).not.toContain("Everyone");
  for (const path of ["/projects", "/groups", "/policies", `/teams/${team.id}`, `/members/${bob.userId}`])
    expect(await auditor.text(at(path)), path).not.toMatch(/Create one|Add (a|one|them)|Set up/);

  for (const { userId } of [ann, bob]) await org.post(`/teams/${team.id}/members`, { userId });
  const linked = async (browser) => (await browser.text(at(`/teams/${team.id}`))).match(/(?<=\/members\/)user_\w+/g);
  expect([await linked(member), await linked(auditor)]).toEqual([[bob.userId], [ann.userId, bob.userId]]);
});

test("a member's page names the application's own actions in full", async () => {
  const { org, ann, at, link } = await withAdmin();
  await org.post("/projects", { teamId: (await org.post("/teams", { name: "Eng" })).id, name: "API" });
  for (const name of ["deploy", "invoice.view"])
    await muster.admin.put(`/actions/${name}`, { roles: ["admin"], scope: "project" });
  const browser = await follow(await link());
  expect(await browser.text(at(`/members/${ann.userId}`))).toContain("view, run, manage, deploy, invoice.view");
});

test("removing a member warns of a SCIM token that they were shown", async () => {
  const { ann, at, link } = await withAdmin();
  const browser = await follow(await link());
  const person = () => browser.text(at(`/members/${ann.userId}`));
  expect(await person()).not.toContain("SCIM token");
  await ann.post("/scim-directories", { name: "Okta" });
  expect(await person()).toContain("the SCIM token of Okta");
});

test("a member asks for themselves, and a service key for anyone active whom its role covers", async () => {
  const { org, ann } = await withAdmin();
  const [owner] = await org.list("/members?role=owner");
  const service = await muster.serviceKey("admin");
  const backend = service.in(org.id);
  const ask = (client, userId) => client.outcome("POST", "/console-links", { userId });
  expect([await ask(ann, ann.account.id), await ask(ann, owner.userId), await ask(ann, "user_unknown")]).toEqual([
    "201",
    "403 forbidden",
    "403 forbidden",
  ]);
  expect([await ask(backend), await ask(backend, owner.userId), await ask(backend, "user_unknown")]).toEqual([
    "422 invalid_field",
    "403 forbidden",
    "404 not_found",
  ]);
  const proxied = { "x-forwarded-host": "muster.example", "x-forwarded-proto": "https" };
  expect((await ann.request("POST", "/console-links", {}, proxied)).body.url).toMatch(
    /^https:\/\/muster\.example\/console\//,
  );
  expect((await postForm("/sign-in", { secret: service.token })).status).toBe(401);

  const browser = await follow(await backend.post("/console-links", { userId: ann.account.id }));
  expect(await browser.isSignedIn()).toBe(true);
  await muster.admin.delete(`/service-keys/${service.id}`);
  expect(await browser.isSignedIn()).toBe(false);
  await org.delete(`/members/${ann.userId}`);
  expect(await ask((await muster.serviceKey("admin")).in(org.id), ann.userId)).toBe("409 member_not_active");
});

test("a link leads to the public URL, where the cookie is Secure though the proxy does not say so", async () => {
  const { org, ann } = await withAdmin();
  const proxied = await startMuster(
    { ...muster.environment, PORT: "0", MUSTER_PUBLIC_URL: "https://muster.example" },
    { workers: false },
  );
  onTestFinished(proxied.close);
  const { origin, pathname, search } = new URL(
    (await orgClient(proxied.url, org.id, ann.token).post("/console-links")).url,
  );
  const opened = await fetchOnly(
    { url: `${proxied.url}${pathname}${search}` },
    { headers: { "x-forwarded-host": "muster.example" } },
  );
  expect([origin, opened.headers.get("set-cookie")]).toEqual([
    "https://muster.example",
    expect.stringContaining("; Secure"),
  ]);
});
