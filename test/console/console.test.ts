import { describe, expect, test } from "vitest";
import { ORG_SCREENS } from "../../src/console/screens.ts";
import { OPERATOR_TOKEN } from "../support/client.ts";
import { consoleClient, SIGN_IN_PAGE } from "../support/console.ts";
import { workosEvents } from "../support/events.ts";
import { startMuster, useMuster } from "../support/muster.ts";

// The console's guards, over plain HTTP. `browser.test.ts` uses it as a person would.

const muster = useMuster();
const FORMS = ORG_SCREENS.filter(({ submit }) => submit).map(({ path }) => path.replace(/:\w+/g, "x"));

const { postForm, signIn } = consoleClient(muster);

describe("the cookie", () => {
  test("is HttpOnly and SameSite, Secure behind HTTPS, and holds no key", async () => {
    const { token: secret } = await muster.org();
    const cookieFor = async (headers) =>
      (await postForm("/sign-in", { secret: ` ${secret}\n` }, headers)).headers.get("set-cookie");
    const plain = await cookieFor({});
    expect(plain).toMatch(/; HttpOnly; SameSite=Lax$/);
    expect(plain).not.toContain(secret.slice(-20));
    expect(await cookieFor({ "x-forwarded-proto": "https" })).toContain("; Secure");
  });

  test("is not given for a wrong key", async () => {
    const answer = await postForm("/sign-in", { secret: "rsk_live_wrong" });
    expect([answer.status, answer.headers.get("set-cookie")]).toEqual([401, null]);
    expect(await answer.text()).not.toContain("rsk_live_wrong");
  });

  test("dies with its key, and on signing out", async () => {
    const org = await muster.org();
    const { id, key } = await org.post("/keys", { name: "Brief" });
    const [revoked, leaving] = [await signIn(key), await signIn(org.token)];
    await org.delete(`/keys/${id}`);
    await leaving.post("/sign-out");
    for (const session of [revoked, leaving])
      expect(await session.text(`/orgs/${org.id}/members`)).toContain(SIGN_IN_PAGE);
  });

  test("dies with the operator token", async () => {
    const operator = await signIn(OPERATOR_TOKEN);
    expect(await operator.text("/orgs")).toContain("All organizations");
    const rotated = await startMuster(
      { ...muster.environment, MUSTER_OPERATOR_TOKEN: "another-token" },
      { workers: false },
    );
    expect(await operator.text("/orgs", rotated.url).finally(rotated.close)).toContain(SIGN_IN_PAGE);
  });
});

test("every form is refused without its token, from another site, from an auditor and from another organization", async () => {
  const [org, other] = [await muster.org(), await muster.org()];
  const [owner, auditor, stranger] = await Promise.all(
    [org, await muster.keyFor(org.id, "auditor"), other].map(({ token }) => signIn(token)),
  );
  const before = await org.get("/audit/verify");
  for (const path of FORMS.map((form) => `/orgs/${org.id}${form}`)) {
    const fields = { name: "Sneaked in" };
    const answers = await Promise.all([
      owner.post(path, { ...fields, csrf: "" }),
      owner.post(path, fields, { origin: "https://evil.example" }),
      owner.post(path, fields, { "sec-fetch-site": "same-site" }),
      auditor.post(path, fields),
      stranger.post(path, fields),
      postForm(path, fields),
    ]);
    expect(
      answers.map(({ status }) => status),
      path,
    ).toEqual([403, 403, 403, 403, 404, 303]);
  }
  expect(await org.get("/audit/verify")).toEqual(before);
  expect((await postForm("/sign-in", { secret: org.token }, { origin: "https://evil.example" })).status).toBe(403);
});

test("an empty or odd form is answered with a page, never a 500", async () => {
  const org = await muster.org();
  const owner = await signIn(org.token);
  for (const path of FORMS) {
    for (const fields of [{}, { name: "\u0000", email: "\u0000", role: "x", priority: "x", source: "(" }]) {
      expect((await owner.post(`/orgs/${org.id}${path}`, fields)).status, path).not.toBe(500);
    }
  }
  for (const query of ["members?cursor=%00", "members?invites=%00", "audit?to=soon", "sync?failed=x", "nowhere"]) {
    const { status, headers } = await owner.get(`/orgs/${org.id}/${query}`);
    expect([[404, 422].includes(status), headers.get("content-type")], query).toEqual([
      true,
      "text/html; charset=UTF-8",
    ]);
  }
});

test("an organization sees and retries only its own work; the operator sees all, those in trouble first", async () => {
  const [calm, troubled] = [
    await muster.org({ name: "AAA", owner: "a@example.com" }),
    await muster.org({ name: "ZZZ" }),
  ];
  const broken = workosEvents(troubled.id).event("dsync.user.created", { organization_id: troubled.id });
  await muster.deliver(broken);
  const admin = await signIn(calm.token);
  expect(await admin.text(`/orgs/${calm.id}/sync`)).not.toContain(broken.id);
  expect((await admin.post(`/orgs/${calm.id}/failed/${broken.id}/dismiss`)).status).toBe(404);
  expect([(await admin.get("/orgs")).status, (await admin.post("/failed/retry")).status]).toEqual([403, 403]);

  const overview = await (await signIn(OPERATOR_TOKEN)).text("/orgs");
  expect(overview).toContain(broken.id);
  expect(overview).toMatch(/>ZZZ<.*>AAA</s);
});

test("the content policy allows nothing unsafe and nothing from another host, on every kind of page", async () => {
  const org = await muster.org();
  const owner = await signIn(org.token);
  for (const answer of [
    await fetch(`${muster.url}/console/`),
    await owner.get(""),
    await owner.get("/nowhere"),
    await owner.get(`/orgs/${org.id}/audit.csv`),
  ]) {
    expect(answer.headers.get("content-security-policy")).toMatch(/^default-src 'none'(; [a-z-]+ '(self|none)')+$/);
  }
});

test("wrong sign-ins wait their turn or are refused, and hold up no good key", async () => {
  const org = await muster.org();
  const flood = await Promise.all(Array.from({ length: 40 }, (_, n) => postForm("/sign-in", { secret: `guess-${n}` })));
  expect(new Set(flood.map(({ status }) => status))).toEqual(new Set([401, 429]));

  // While the line is full, the right token is not even looked at, so its answer tells a guesser nothing.
  await muster.sql`update muster.timers set at = now() + interval '1 hour' where name like 'sign-in:%'`;
  const refused = await postForm("/sign-in", { secret: OPERATOR_TOKEN });
  expect([refused.status, refused.headers.get("retry-after")]).toEqual([429, "3"]);
  expect((await postForm("/sign-in", { secret: org.token })).status).toBe(303);
  await muster.sql`update muster.timers set at = now() where name like 'sign-in:%'`;
  expect((await postForm("/sign-in", { secret: OPERATOR_TOKEN })).status).toBe(303);
});

test("teams are listed by name, across pages, whatever their slugs", async () => {
  const org = await muster.org();
  const names = Array.from({ length: 52 }, (_, n) => `${n % 2 ? "Team" : "team"} ${100 + n}`);
  for (const [n, name] of names.entries()) await org.post("/teams", { name, slug: `t${900 - n}` });
  const owner = await signIn(org.token);
  const first = await owner.text(`/orgs/${org.id}/teams`);
  const second = await owner.text(`/orgs/${org.id}/teams${/rel="next" href="([^"]+)"/.exec(first)[1]}`);
  expect(`${first}${second}`.match(/team \d+/gi)).toEqual(names);
});
