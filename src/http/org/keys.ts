import { z } from "zod";
import { adoptKey, createKey, issuedKeyView, keyView, listKeys, newKey, revokeKey } from "../../admin/keys/keys.ts";
import { paging } from "../../inputs.ts";
import { listOf, orgRoute } from "../route.ts";

export const keyRoutes = [
  orgRoute("POST /keys", "key.manage", {
    summary: "Issue a key, never above the caller's own role. It ends with its maker",
    body: newKey("admin"),
    answer: issuedKeyView,
    status: 201,
    handle: ({ services, caller, body }) => createKey(services, caller, body),
  }),
  orgRoute("GET /keys", "key.view", {
    summary: "List keys",
    query: z.object(paging),
    answer: listOf(keyView),
    handle: ({ services, caller, query }) => listKeys(services.db, caller.orgId, query),
  }),
  orgRoute("POST /keys/:id/adopt", "key.manage", {
    summary: "Become a key's maker, so that it does not end with its present one",
    answer: keyView,
    handle: ({ services, caller, params }) => adoptKey(services, caller, params.id),
  }),
  orgRoute("DELETE /keys/:id", "key.manage", {
    summary: "Revoke a key",
    handle: ({ services, caller, params }) => revokeKey(services, caller, params.id),
  }),
];
