import { and, asc, desc, eq, gt, gte, lt, lte, type SQL, sql } from "drizzle-orm";
import { z } from "zod";
import { byId, unique } from "../collections.ts";
import { among, ownedBy } from "../db/bulk.ts";
import type { Db } from "../db/connect.ts";
import { memberById } from "../db/members.ts";
import { pageOf, readNumberCursor } from "../db/paging.ts";
import { directoryGroups } from "../db/schema/facts.ts";
import { invites, members } from "../db/schema/members.ts";
import { apiKeys, auditRecords } from "../db/schema/orgs.ts";
import { projects, teams } from "../db/schema/teams.ts";
import * as input from "../inputs.ts";
import { ACTOR_TYPES, AUDIT_TYPES, TARGET_TYPES } from "../rules/entries.ts";
import { auditId } from "./chain.ts";

const values = z.record(z.string(), z.unknown()).nullable();
const labels = { email: z.string().nullable().optional(), name: z.string().nullable().optional() };

export const changeView = z
  .object({
    type: z.string(),
    target: z.object({ type: z.enum(TARGET_TYPES), id: z.string(), ...labels }),
    userId: z.string().nullable().describe("The member it concerns, if any."),
    email: z.string().nullable(),
    before: values,
    after: values,
  })
  .meta({ id: "Change" });

export const auditView = z
  .object({
    id: z.string(),
    at: z.date(),
    actor: z.object({ type: z.enum(ACTOR_TYPES), id: z.string().nullable(), ...labels }),
    cause: z.string().describe("The id of the event, request or reconcile run."),
    ...changeView.shape,
    hash: z.string(),
  })
  .meta({ id: "AuditRecord" });

export type AuditView = z.infer<typeof auditView>;

const throughTheDay = (to: unknown) =>
  typeof to === "string" ? to.replace(/^\s*([\d-]{10})\s*$/, "$1T23:59:59.999Z") : to;

export const auditFilter = z.object({
  type: input.word(AUDIT_TYPES).optional(),
  userId: input.id.optional(),
  from: input.time.optional(),
  to: z
    .preprocess(throughTheDay, input.time)
    .optional()
    .describe("Inclusive. A date alone takes in the whole of that day."),
  order: input.word(["asc", "desc"]).default("asc"),
  ...input.paging,
});

export type AuditFilter = z.infer<typeof auditFilter>;

/** A record's id is also the cursor that continues after it. */
export async function listAudit(db: Db, orgId: string, filter: AuditFilter) {
  const { type, from, to, order, cursor, limit } = filter;
  const userId = filter.userId && ((await memberById(db, orgId, filter.userId))?.id ?? filter.userId);
  const beyond = order === "asc" ? gt : lt;
  const where = and(
    type && eq(auditRecords.type, type),
    userId ? eq(auditRecords.userId, userId) : undefined,
    from && gte(auditRecords.at, from),
    to && lte(auditRecords.at, to),
    cursor ? beyond(auditRecords.seq, readNumberCursor(cursor.replace(/^aud_/, ""))) : undefined,
  );
  const rows = await readRecords(db, orgId, where, [(order === "asc" ? asc : desc)(auditRecords.seq)], limit + 1);
  const page = pageOf(rows, limit, (row) => row.id);
  return { ...page, resumeCursor: page.data.at(-1)?.id ?? cursor ?? auditId(0) };
}

const storedBody = auditView.pick({ actor: true, cause: true, target: true, before: true, after: true });

/** A record that has been tampered with is still listed. It is for verification to say so. */
function readBody(body: string, orgId: string): z.infer<typeof storedBody> {
  try {
    return storedBody.parse(JSON.parse(body));
  } catch {
    const target = { type: "org" as const, id: orgId };
    return { actor: { type: "operator", id: null }, cause: "unreadable", target, before: null, after: null };
  }
}

/** Reads records and adds today's names and addresses, which the chain itself does not hold. */
export async function readRecords(db: Db, orgId: string, where: SQL | undefined, order: SQL[], limit: number) {
  const rows = await db
    .select()
    .from(auditRecords)
    .where(and(eq(auditRecords.orgId, orgId), where))
    .orderBy(...order)
    .limit(limit);
  const records = rows.map((row) => ({ ...row, ...readBody(row.body, orgId) }));
  const known = await labelsOf(
    db,
    orgId,
    unique(records.flatMap(({ userId, actor, target }) => [userId, actor.id, target.id])),
  );
  const labelled = <T extends { id: string | null }>(thing: T) => ({ ...known.get(thing.id ?? ""), ...thing });
  return records.map(({ seq, type, at, actor, cause, target, userId, before, after, hash }): AuditView => {
    const email = known.get(userId ?? target.id)?.email ?? null;
    return {
      id: auditId(seq),
      type,
      at,
      actor: labelled(actor),
      cause,
      target: labelled(target),
      userId,
      email,
      before,
      after,
      hash,
    };
  });
}

async function labelsOf(db: Db, orgId: string, ids: string[]) {
  if (ids.length === 0) return new Map<string, never>();
  const ours = (table: typeof members | typeof invites | typeof teams | typeof projects | typeof apiKeys) =>
    and(ownedBy(table.orgId, orgId), among(table.id, ids));
  const rows = await db.execute<{ id: string; email: string | null; name: string | null }>(sql`
    select id, email, name from ${members} where ${ours(members)}
    union all select id, email, null from ${invites} where ${ours(invites)}
    union all select id, null, name from ${teams} where ${ours(teams)}
    union all select id, null, name from ${projects} where ${ours(projects)}
    union all select id, null, name from ${apiKeys} where ${ours(apiKeys)}
    union all select id, null, name from ${directoryGroups} where org_id = ${orgId} and ${among(directoryGroups.id, ids)}`);
  return byId(rows.map(({ id, email, name }) => ({ id, email: email ?? undefined, name: name ?? undefined })));
}
