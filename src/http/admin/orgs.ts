import { operatorIn } from "../../access/caller.ts";
import { createKey, issuedKeyView, newKey } from "../../admin/keys/keys.ts";
import { getOrg, listOrgs, orgFilter, orgUpsert, orgView, restoreOrg, upsertOrg } from "../../admin/orgs/orgs.ts";
import { adminRoute, listOf } from "../route.ts";

export const adminOrgRoutes = [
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
  adminRoute("POST /orgs/:id/restore", {
    summary: "Undo a deletion through the API, in WorkOS too",
    answer: orgView,
    handle: ({ c, services, params }) => restoreOrg(services, operatorIn(params.id, c.get("requestId"))),
  }),
  adminRoute("POST /orgs/:id/keys", {
    summary: "Issue a key for an organization",
    body: newKey("owner"),
    answer: issuedKeyView,
    status: 201,
    handle: ({ c, services, params, body }) => createKey(services, operatorIn(params.id, c.get("requestId")), body),
  }),
];
