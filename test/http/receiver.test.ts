import { readFileSync } from "node:fs";
import { WorkOS } from "@workos-inc/node";
import * as fc from "fast-check";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { EVENT_TYPES } from "../../src/workos/events.ts";
import { signatureFault } from "../../src/workos/signature.ts";
import { SECRET, signature } from "../support/client.ts";
import { workosEvents } from "../support/events.ts";
import { useMuster } from "../support/muster.ts";
import { ROOT } from "../support/processes.ts";

const muster = useMuster({ WORKOS_WEBHOOK_SECRET: ` next-secret , ${SECRET}` });
const w = workosEvents("org_receiver");
const newBody = () => JSON.stringify(w.userCreated(w.user("ann@example.com")));
const stored = async () => (await muster.sql`select from muster.inbox`).length;
const MINUTE = 60_000;

describe("what is refused stores nothing", () => {
  const body = newBody();
  test.each([
    ["no signature", 401, "invalid_signature", () => [body, null]],
    ["a signature of another form", 401, "invalid_signature", () => [body, "t=1, v1=zz"]],
    ["another secret", 401, "invalid_signature", () => [body, signature(body, { secret: "wrong" })]],
    ["a changed body", 401, "invalid_signature", () => [`${body} `, signature(body)]],
    ["an old timestamp", 401, "invalid_signature", () => [body, signature(body, { at: Date.now() - 6 * MINUTE })]],
    ["a future timestamp", 401, "invalid_signature", () => [body, signature(body, { at: Date.now() + 6 * MINUTE })]],
    ["broken JSON", 400, "unreadable_body", () => [body.slice(0, -1)]],
    ["an empty body", 400, "unreadable_body", () => [""]],
    ["null", 400, "not_an_event", () => ["null"]],
    ["an object that is no event", 400, "not_an_event", () => ['{"hello":"world"}']],
    ["an id that cannot be stored", 400, "not_an_event", () => ['{"id":"a\\u0000","event":"user.created"}']],
    ["one byte over 4 MiB", 413, "body_too_large", () => [body.padEnd(4 * 1024 * 1024 + 1)]],
  ])("%s", async (_, status, code, request) => {
    const before = await stored();
    const answer = await muster.post(...request());
    expect(answer).toMatchObject({ status, body: { status, code } });
    expect(answer.headers.get("content-type")).toBe("application/problem+json");
    expect(await stored()).toBe(before);
  });

  test("an oversized body that does not declare its length", async () => {
    const large = body.padEnd(5 * 1024 * 1024);
    const request = {
      method: "POST",
      body: new Blob([large]).stream(),
      duplex: "half",
      headers: { "workos-signature": signature(large) },
    };
    expect((await fetch(`${muster.url}/webhooks/workos`, request)).status).toBe(413);
  });
});

test.each([
  ["exactly 4 MiB", (body) => [body.padEnd(4 * 1024 * 1024)]],
  ["the other secret, while rotating", (body) => [body, signature(body, { secret: "next-secret" })]],
  ["a timestamp 4 minutes off", (body) => [body, signature(body, { at: Date.now() - 4 * MINUTE })]],
  ["the second address", (body) => [body, signature(body), "/api/scim/webhook"]],
  [
    "attributes nested 20,000 deep",
    (body) => [body.replace('"raw_attributes":{}', `"raw_attributes":${"[".repeat(20_000)}${"]".repeat(20_000)}`)],
  ],
])("an event is applied with %s", async (_, request) => {
  const body = newBody();
  expect((await muster.post(...request(body))).status).toBe(200);
  await muster.idle();
  expect(await muster.admin.get(`/events/${JSON.parse(body).id}`)).toMatchObject({ status: "applied", orgId: w.orgId });
});

test("repeats are answered 200, and stored and applied once", async () => {
  const event = w.groupCreated(w.group("Once"));
  await muster.deliver(Array(20).fill(event));
  await muster.deliver(event);
  expect(await muster.admin.list("/events?type=dsync.group.created")).toMatchObject([{ id: event.id, attempts: 1 }]);
});

test.each(["dsync.token.created", "magic_auth.created", "constructor"])(
  "%s gets 200 and changes nothing",
  async (type) => {
    const before = await stored();
    await muster.send(w.event(type, { organization_id: "org_unhandled", code: "123456" }));
    expect(await stored()).toBe(before);
    expect(await muster.admin.outcome("GET", "/orgs/org_unhandled")).toBe("404 not_found");
  },
);

test("an invitation's token is never stored", async () => {
  const invitation = w.invitation("ann@example.com", "member", {
    token: "LIVE",
    accept_invitation_url: "https://app.example/?t=LIVE",
  });
  const event = w.invited(invitation);
  await muster.deliver(event);
  const { payload, status } = await muster.admin.get(`/events/${event.id}`);
  expect(status).toBe("applied");
  expect(payload).toContain(invitation.id);
  expect(payload).not.toContain("LIVE");
});

describe("WorkOS's OpenAPI description", () => {
  const { schemas } = parse(
    readFileSync(`${ROOT}node_modules/@workos/openapi-spec/dist/open-api-spec.yaml`, "utf8"),
  ).components;
  function exampleOf(schema) {
    if (schema.$ref) return exampleOf(schemas[schema.$ref.split("/").at(-1)]);
    if ("const" in schema) return schema.const;
    if (schema.properties)
      return Object.fromEntries(Object.entries(schema.properties).map(([name, it]) => [name, exampleOf(it)]));
    if ("example" in schema) return schema.example;
    if (schema.items) return [exampleOf(schema.items)];
    const [first] = schema.allOf ?? schema.oneOf ?? schema.anyOf ?? [];
    return first ? exampleOf(first) : (schema.enum?.[0] ?? null);
  }
  const events = schemas.EventSchema.allOf
    .find((part) => part.oneOf)
    .oneOf.map(exampleOf)
    .filter(({ event }) => /^(dsync|invitation|organization_membership|user|organization)\.(?!token)/.test(event));

  test("has no type in the handled families that Muster lacks", () => {
    expect(events.map(({ event }) => event).sort()).toEqual(EVENT_TYPES.toSorted());
  });

  test.each(events.map((event) => [event.event, event]))(
    "has an example of %s that is applied",
    async (type, event) => {
      await muster.deliver({ ...event, id: `event_${type}` });
      expect(await muster.admin.get(`/events/event_${type}`)).toMatchObject({ type, status: "applied", error: null });
    },
  );
});

test("the signature check agrees with the SDK's", async () => {
  // It makes no call, and points at a closed loopback port in case it ever did.
  const { webhooks } = new WorkOS("sk_test", { apiHostname: "127.0.0.1", port: 9, https: false });
  const spoilers = {
    sound: (payload) => [payload, signature(payload)],
    "other secret": (payload) => [payload, signature(payload, { secret: "other" })],
    "other body": (payload) => [`${payload} `, signature(payload)],
    "other timestamp": (payload) => [payload, signature(payload).replace(/t=\d+/, `t=${Date.now() - 1000}`)],
    stale: (payload) => [payload, signature(payload, { at: Date.now() - 6 * MINUTE })],
  };
  await fc.assert(
    fc.asyncProperty(fc.string({ unit: "grapheme" }), fc.constantFrom(...Object.keys(spoilers)), async (name, how) => {
      const [payload, sigHeader] = spoilers[how](JSON.stringify({ name }, null, 2));
      const theirs = await webhooks
        .verifyHeader({ payload, sigHeader, secret: SECRET, tolerance: 5 * MINUTE })
        .catch(() => false);
      const ours = signatureFault(sigHeader, Buffer.from(payload), [SECRET]) === null;
      expect({ ours, theirs }).toEqual({ ours: how === "sound", theirs: how === "sound" });
    }),
    { seed: 3, numRuns: 200 },
  );
});
