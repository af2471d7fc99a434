import { z } from "zod";
import { verifyChain } from "../../audit/chain.ts";
import { auditCsv } from "../../audit/csv.ts";
import { auditFilter, auditView, listAudit } from "../../audit/read.ts";
import { word } from "../../inputs.ts";
import { listOf, orgRoute } from "../route.ts";

export const auditRoutes = [
  orgRoute("GET /audit", "audit.view", {
    summary: "Read the audit trail, oldest first, or follow it as a change feed",
    query: auditFilter.extend({ format: word(["json", "csv"]).default("json") }),
    answer: listOf(auditView).extend({
      resumeCursor: z.string().describe("Never null. Keep it, and ask with it later for whatever has happened since."),
    }),
    handle: ({ services, caller, query }) =>
      (query.format === "csv" ? auditCsv : listAudit)(services.db, caller.orgId, query),
  }),
  orgRoute("GET /audit/verify", "audit.view", {
    summary: "Check the hash chain",
    answer: z.object({
      ok: z.boolean(),
      records: z.int().describe("How many records are sound, counted from the start."),
      head: z.string().nullable(),
      firstAltered: z.object({ id: z.string(), reason: z.string() }).nullable(),
    }),
    handle: ({ services, caller }) => verifyChain(services.db, caller.orgId),
  }),
];
