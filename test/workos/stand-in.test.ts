import { expect, test } from "vitest";
import { apiClient } from "../support/client.ts";
import { use } from "../support/muster.ts";
import { startStandIn } from "../support/stand-in.ts";
import { customer } from "../support/workos.ts";

const workos = use(async () => {
  const invalid = [];
  const standIn = await startStandIn({ onInvalid: (fault) => invalid.push(fault) });
  return { ...standIn, invalid, api: apiClient(standIn.url, standIn.emulator.apiKey) };
});

test.each([
  ["GET", "/directory_people", undefined, "no such operation"],
  ["GET", "/directories?org=1", undefined, "org is not a parameter"],
  ["GET", "/directories?limit=101", undefined, "limit must be <= 100"],
  ["GET", "/directories?order=newest", undefined, "order must be equal to one of"],
  ["GET", "/events", undefined, "events is required"],
  ["GET", "/user_management/organization_memberships?statuses=active,gone", undefined, "statuses/1 must be"],
  ["POST", "/user_management/sessions/revoke", { sessionId: "session_1" }, "must have required property 'session_id'"],
])("%s %s is refused", async (method, path, body, why) => {
  expect((await workos.api.request(method, path, body)).status).toBe(422);
  expect(workos.invalid.splice(0)).toEqual([expect.stringContaining(why)]);
});

test("with no order, `before` leads on and `after` is null; a user's groups are empty", async () => {
  const company = await customer(workos);
  company.hireMany(3, [company.group("Eng")]);
  const page = (query) => workos.api.get(`/directory_users?directory=${company.directory.id}&limit=2${query}`);
  const first = await page("");
  expect(first).toMatchObject({ data: [{ groups: [] }, { groups: [] }], list_metadata: { after: null } });
  expect((await page(`&before=${first.list_metadata.before}`)).data).toHaveLength(1);
  expect((await page("&order=desc")).list_metadata).toEqual({ before: null, after: first.data[1].id });
});

test("a directory's users have a limit of their own, whose 429 is a bare word; an unknown directory is a 404", async () => {
  const { directory } = await customer(workos);
  const list = (id) => workos.api.request("GET", `/directory_users?directory=${id}`);
  const answers = await Promise.all(Array.from({ length: 40 }, () => list(directory.id)));
  expect(new Set(answers.map(({ status, text }) => (status === 429 ? text : status)))).toEqual(
    new Set([200, "Ratelimited"]),
  );
  expect((await list("directory_unknown")).status).toBe(404);
});
