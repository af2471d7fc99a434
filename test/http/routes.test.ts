import { describe, expect, test } from "vitest";
import { createApp } from "../../src/http/app.ts";
import { apiClient, OPERATOR_TOKEN } from "../support/client.ts";
import { workosEvents } from "../support/events.ts";
import { use } from "../support/muster.ts";
import { address, startWithWorkOS } from "../support/workos.ts";

// Walks the OpenAPI document, so that a new route fails here until somebody has said who may call it.

const muster = use(() => startWithWorkOS());
const ROLES = ["owner", "admin", "auditor", "member"];
const OPEN = ["POST /webhooks/workos", "POST /api/scim/webhook", "GET /healthz", "GET /readyz"];

const FOR_EVERYONE = [
  ...["GET /", "GET /members", "GET /teams", "GET /teams/{id}", "GET /teams/{id}/members"],
  ...["GET /projects", "GET /projects/{idOrSlug}"],
];
const ABOUT_ONESELF = ["GET /members/{userId}", "GET /members/{userId}/access", "POST /access/check"];

/** Stated here apart from the role table: auditors only read, members read their own, and admins do all but one thing. */
function mayCall(role, { method, path }, isPerson) {
  const line = `${method} ${path.replace("/api/org", "") || "/"}`;
  if (role === "member") return FOR_EVERYONE.includes(line) || (isPerson && ABOUT_ONESELF.includes(line));
  if (role === "auditor") return method === "GET" || line === "POST /access/check";
  return role === "owner" || line !== "DELETE /";
}

async function operations() {
  const { paths } = await apiClient(muster.url).get("/openapi.json");
  return Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({
      ...operation,
      path,
      method: method.toUpperCase(),
      line: `${method.toUpperCase()} ${path}`,
    })),
  );
}

const under = async (prefix) => (await operations()).filter(({ path }) => path.startsWith(prefix));

/** An organization with one of everything, and how to make a sound request of it. */
async function furnished() {
  const { company, org } = await muster.customer({ owner: address("owner") });
  const [email, group] = [address("ann"), company.group("eng")];
  company.hire(email, [group]);
  const ann = await muster.person(org, email);
  const team = await org.team("eng");
  const broken = workosEvents(org.id).event("dsync.user.created", { organization_id: org.id });
  await muster.deliver(broken);
  const source = 'forbid(principal, action == Action::"billing.manage", resource);';
  const ids = {
    members: ann.userId,
    teams: team.id,
    "directory-groups": group.id,
    projects: (await org.post("/projects", { teamId: team.id, name: "API" })).id,
    invites: (await org.post("/invites", { email: address("new") })).id,
    policies: (await org.post("/policies", { name: "P", source })).id,
    keys: (await org.post("/keys", { name: "K" })).id,
    runs: (await muster.reconcile(org, { dryRun: true })).id,
    events: broken.id,
    orgs: org.id,
  };
  const values = {
    userId: ann.userId,
    teamId: team.id,
    id: org.id,
    name: "Name",
    role: "member",
    email: address("x"),
    action: "org.view",
    intent: "sso",
    source,
  };
  function requestFor({ method, path, requestBody }) {
    const filled = path.replace(/([\w-]+)\/\{\w+\}/g, (_, collection) => `${collection}/${ids[collection]}`);
    const { required = [] } = requestBody?.content["application/json"].schema ?? {};
    return [method, filled, requestBody && Object.fromEntries(required.map((field) => [field, values[field]]))];
  }
  return { org, ann, requestFor };
}

test("the document is OpenAPI 3.1 and has every route of the API", async () => {
  const { openapi } = await apiClient(muster.url).get("/openapi.json");
  const served = createApp({ ...muster.services, intakeDb: muster.services.db })
    .routes.filter(({ path }) => !/^\/(\*|console|metrics|openapi\.json|$)/.test(path))
    .map(({ method, path }) => `${method} ${path.replace(/:(\w+)/g, "{$1}")}`);
  expect(openapi).toBe("3.1.0");
  expect((await operations()).map(({ line }) => line).sort()).toEqual(served.sort());
});

test("with no token, or the other kind, every route but the open ones answers 401", async () => {
  const { org, requestFor } = await furnished();
  const guarded = [
    ...(await operations()).filter(({ line }) => !OPEN.includes(line)),
    { method: "GET", path: "/metrics", line: "metrics" },
  ];
  for (const operation of guarded) {
    const otherKind = operation.path.startsWith("/api/org") ? OPERATOR_TOKEN : org.token;
    for (const token of [undefined, "rsk_live_unknown", otherKind]) {
      expect(await apiClient(muster.url, token).outcome(...requestFor(operation)), operation.line).toBe(
        "401 unauthenticated",
      );
    }
  }
});

describe.each([
  ["a key", false],
  ["a member's token", true],
])("with %s", (_, isPerson) => {
  test.each(ROLES)("%s is refused exactly what the role does not allow", async (role) => {
    const { org, ann, requestFor } = await furnished();
    const holder = !isPerson
      ? await muster.keyFor(org.id, role)
      : role === "member"
        ? ann
        : await muster.person(org, address(role), role);
    const caller = apiClient(muster.url, holder.token);
    // Deletions go last, and the organization's last of all, so that every route has something to act on.
    const lateness = ({ method, path }) => (method === "DELETE" ? 1000 - path.length : 0);
    for (const operation of (await under("/api/org")).sort((a, b) => lateness(a) - lateness(b))) {
      const { status } = await caller.request(...requestFor(operation));
      const expected = mayCall(role, operation, isPerson) ? [200, 201, 202, 204, 404, 409] : [403];
      expect(expected, operation.line).toContain(status);
    }
  });
});

test("another organization's key finds none of its ids, sees nothing of it, and changes nothing in it", async () => {
  const [{ org, ann, requestFor }, { org: stranger }] = [await furnished(), await muster.customer()];
  const before = await org.get("/audit/verify");
  for (const operation of (await under("/api/org")).filter(({ line }) => line !== "DELETE /api/org")) {
    const request = requestFor(operation);
    const { status, text } = await apiClient(muster.url, stranger.token).request(...request);
    if (operation.path.includes("{") || request[2]?.userId || request[2]?.teamId)
      expect(status, operation.line).toBe(404);
    else expect(text, operation.line).not.toMatch(new RegExp(`${org.id}|${ann.userId}|"eng"`));
  }
  expect(await org.get("/audit/verify")).toEqual(before);
});

test("whatever is put in a field, a query or a path, the answer is never a 500, and a 422 names the field", async () => {
  const { org, requestFor } = await furnished();
  const deep = JSON.parse(`${"[".repeat(200)}${"]".repeat(200)}`);
  const nasty = [
    null,
    "",
    " ",
    "\u0000",
    "\ud800",
    "x".repeat(20_000),
    "'; --",
    1e308,
    -1,
    0.5,
    true,
    [],
    deep,
    { a: deep },
    { "\u0000": 1 },
  ];
  const nastyText = [
    "%00",
    "%ED%A0%80",
    "%",
    "-1",
    "1e999",
    "99999999999999999999",
    "0000-00-00",
    "'",
    "x".repeat(5000),
  ];
  for (const operation of await under("/api/")) {
    if (OPEN.includes(operation.line) || operation.line === "DELETE /api/org") continue;
    const caller = apiClient(muster.url, operation.path.startsWith("/api/admin") ? OPERATOR_TOKEN : org.token);
    const [method, path, body] = requestFor(operation);
    const fields = Object.keys(operation.requestBody?.content["application/json"].schema.properties ?? {});
    const queries = (operation.parameters ?? [])
      .filter((parameter) => parameter.in === "query")
      .map(({ name }) => name);
    const attempts = [
      ...fields.flatMap((field) => nasty.map((value) => [field, path, { ...body, [field]: value }])),
      ...queries.flatMap((name) => nastyText.map((text) => [name, `${path}?${name}=${text}`, body])),
      ...(operation.path.includes("{")
        ? nastyText.map((text) => ["", operation.path.replace(/\{\w+\}/g, text), body])
        : []),
    ];
    const answers = await Promise.all(attempts.map(([, where, sent]) => caller.request(method, where, sent)));
    for (const [index, { status, body: answer }] of answers.entries()) {
      const [field, where] = attempts[index];
      expect(status, `${operation.line} ${field} ${where.slice(0, 80)}`).toBeLessThan(500);
      if (answer?.code === "invalid_field") expect(answer.field, operation.line).toMatch(new RegExp(`^${field}`));
    }
  }
});

test("a body is read with a byte-order mark or in UTF-16, and refused clearly if it is not JSON or is too large", async () => {
  const org = await muster.org();
  const text = '\uFEFF{\r\n"name": "Café"\r\n}';
  for (const body of [Buffer.from(text), Buffer.from(text, "utf16le")])
    expect((await org.post("/teams", body)).name).toBe("Café");
  expect(await org.outcome("POST", "/teams", Buffer.from(text.slice(1), "latin1"))).toBe("400 unreadable_body");
  expect(await org.outcome("POST", "/teams", "{name:")).toBe("400 unreadable_body");
  expect(await org.outcome("POST", "/teams", { name: "x".repeat(300_000) })).toBe("413 body_too_large");
  expect((await org.request("POST", "/teams", { nmae: "Typo" })).body.errors).toEqual([
    { field: "name", message: "is required" },
    { field: "nmae", message: "is not a known field" },
  ]);
});
