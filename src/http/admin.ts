import { z } from "zod";
import { operatorIn } from "../access/caller.ts";
import { dismissWork, getWork, listWork, retryFailed, retryWork, workFilter, workView } from "../inbox/operate.ts";
import * as input from "../inputs.ts";
import { createKey, issuedKeyView, newKey } from "../org/keys.ts";
import { getOrg, listOrgs, orgFilter, orgUpsert, orgView, upsertOrg } from "../org/orgs.ts";
import { statusView, syncStatus } from "../sync/status.ts";
import { adminRoute, listOf } from "./route.ts";

const inOneOrg = { orgId: input.id.optional() };

export const adminRoutes = [
  adminRoute("POST /orgs", {
    summary: "Create an organization (201) or update it (200). `owner` also recovers one that has none",
    body: orgUpsert,
    answer: orgView,
    status: 201,
    async handle({ c, services, body }) {
      const { org, created } = await upsertOrg(services, operatorIn(body.id, c.get("requestId")), body);
      return created ? org : c.json(org);
    },
  }),
  adminRoute("GET /orgs", {
    summary: "List organizations",
    query: orgFilter,
    answer: listOf(orgView),
    handle: ({ services, query }) => listOrgs(services.db, query),
  }),
  adminRoute("GET /orgs/:id", {
    summary: "Get an organization",
    answer: orgView,
    handle: ({ services, params }) => getOrg(services.db, params.id),
  }),
  adminRoute("POST /orgs/:id/keys", {
    summary: "Issue a key for an organization",
    body: newKey("owner"),
    answer: issuedKeyView,
    status: 201,
    handle: ({ c, services, params, body }) => createKey(services, operatorIn(params.id, c.get("requestId")), body),
  }),
  adminRoute("GET /sync", {
    summary: "How syncing is going",
    query: z.object(inOneOrg),
    answer: statusView,
    handle: ({ services, query }) => syncStatus(services.db, query.orgId),
  }),
  adminRoute("GET /events", {
    summary: "List events, and failed write-backs and runs, newest first",
    query: workFilter.extend(inOneOrg),
    answer: listOf(workView),
    handle: ({ services, query }) => listWork(services.db, query),
  }),
  adminRoute("GET /events/:id", {
    summary: "Get an event with its payload",
    answer: workView.extend({
      payload: z.string().nullable().describe("The JSON as it was sent, until it is dropped."),
    }),
    handle: ({ services, params }) => getWork(services.db, params.id),
  }),
  adminRoute("POST /events/retry", {
    summary: "Run everything that failed again",
    body: z.strictObject(inOneOrg),
    answer: z.object({ retried: z.int() }),
    handle: async ({ services, body }) => ({ retried: (await retryFailed(services, body.orgId)).length }),
  }),
  adminRoute("POST /events/:id/retry", {
    summary: "Run one event again",
    answer: workView,
    handle: ({ services, params }) => retryWork(services, params.id),
  }),
  adminRoute("POST /events/:id/dismiss", {
    summary: "Give up on a failed event",
    answer: workView,
    handle: ({ services, params }) => dismissWork(services.db, params.id),
  }),
];
