import { request } from "node:http";
import { expect, test } from "vitest";
import { ROUTES } from "../../src/http/routes.ts";
import { apiClient, OPERATOR_TOKEN } from "../support/client.ts";
import { use } from "../support/muster.ts";
import { address, startWithWorkOS } from "../support/workos.ts";

// What a program does by mistake, with a value that it turns out not to have.

const muster = use(() => startWithWorkOS());

/** Unlike `fetch`, this leaves the dots in a path for the server to resolve. */
const asWritten = (token, method, path, body) =>
  new Promise((resolve, reject) => {
    const { hostname, port } = new URL(muster.url);
    const text = body ? JSON.stringify(body) : "";
    const headers = { authorization: `Bearer ${token}`, "content-length": text.length };
    request({ hostname, port, method, path, headers }, (answer) => resolve(answer.resume().statusCode))
      .on("error", reject)
      .end(text);
  });

test("no id that is empty or only dots deletes the parent, whoever resolves the dots", async () => {
  const org = await muster.org({ owner: address("owner") });
  const team = await org.post("/teams", { name: "Eng" });
  const before = await org.get("/audit/verify");
  const changes = ROUTES.filter(({ method, path }) => method !== "GET" && /^\/api\/org\/.*:\w+$/.test(path));
  expect(changes.length).toBeGreaterThan(8);
  for (const { method, path: pattern } of changes) {
    for (const id of ["", ".", "..", "%2e", "%2e%2e", ".%2E", "../", "..\\", "..?"]) {
      const path = pattern.replace(/:\w+$/, id).replace(/:\w+/, team.id);
      const body = method === "DELETE" ? undefined : { name: "Renamed" };
      if (method === "DELETE")
        expect((await apiClient(muster.url, org.token).request(method, path)).status, path).toBe(404);
      expect([400, 404], `${method} ${path}`).toContain(await asWritten(org.token, method, path, body));
    }
  }
  const [{ userId }] = await org.list("/members");
  expect(await asWritten(org.token, "DELETE", `/api/org/teams/../members/${userId}`)).toBe(404);
  expect(await asWritten(OPERATOR_TOKEN, "POST", "/api/admin/events/./retry")).toBe(404);
  expect(await org.get("/audit/verify")).toEqual(before);
});

test("a slash at the end is still taken wherever no id can have put it there", async () => {
  const org = await muster.org();
  const api = apiClient(`${muster.url}/api`, org.token);
  const team = await api.post("/org/teams/", { name: "Eng" });
  const key = await org.post("/keys", { name: "K" });
  expect(await api.get("/org/")).toMatchObject({ id: org.id });
  expect(await api.patch("/org/", { name: "Initech" })).toMatchObject({ name: "Initech" });
  expect(await api.patch(`/org/teams/${team.id}/`, { name: "Ops" })).toMatchObject({ name: "Ops" });
  expect([await api.outcome("DELETE", `/org/keys/${key.id}/`), await api.outcome("DELETE", "/org")]).toEqual([
    "204",
    "204",
  ]);
});

test("an empty id or address as a filter matches nobody, and an empty cursor or search is no filter", async () => {
  const { company, org } = await muster.customer({ owner: address("owner") });
  company.group("Eng");
  await muster.settled();
  await org.post("/projects", { teamId: (await org.team("Eng")).id, name: "API" });
  for (const [client, path, name] of [
    [org, "/members", "email"],
    [org, "/members", "workosUserId"],
    [org, "/projects", "teamId"],
    [org, "/audit", "userId"],
    [muster.admin, "/events", "orgId"],
  ]) {
    expect((await client.get(`${path}?cursor=&q=`)).data, path).not.toEqual([]);
    for (const empty of ["", "=", "=%20"]) expect((await client.get(`${path}?${name}${empty}`)).data, name).toEqual([]);
  }
});

test("a member is found by their WorkOS user, and by an address however its accents were typed", async () => {
  const [{ org }, { org: other }] = [await muster.customer(), await muster.customer()];
  const ann = await muster.person(org, address("ann"));
  await muster.admin.post("/orgs", { id: org.id, owner: { email: "ZOE\u0308@example.com" } });
  const byWorkOSUser = `/members?workosUserId=${ann.account.id}`;
  expect([await org.list(byWorkOSUser), await other.list(byWorkOSUser)]).toMatchObject([[{ userId: ann.userId }], []]);
  for (const filter of ["email=zo\u00eb@example.com", "email=zoe\u0308@example.com", "q=zoe\u0308"])
    expect(await org.list(`/members?${filter}`), filter).toMatchObject([{ email: "zo\u00eb@example.com" }]);
});
