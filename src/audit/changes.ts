import { and, asc, count, countDistinct, desc, eq, gt, sql } from "drizzle-orm";
import { z } from "zod";
import type { OrgTx } from "../db/org-transaction.ts";
import { auditRecords } from "../db/schema/orgs.ts";
import type { Changes } from "../rules/entries.ts";
import { changeView, readRecords } from "./read.ts";

const MAX_CHANGES_SHOWN = 1000;

export const changesView = z.object({
  changes: z.array(changeView).describe("The first 1,000, those that take something away first."),
  summary: z.record(z.string(), z.int()).describe("How many changes there are of each type."),
  peopleLosingAccess: z.int(),
});

export const changeCount = ({ summary }: Pick<Changes, "summary">) =>
  Object.values(summary).reduce((sum, count) => sum + count, 0);

const { seq, type, body, userId } = auditRecords;

/** Membership, a team or a role. Any change of role takes something away, unless it is a step up to admin or owner. */
const takesAway = sql`(${type} in ('member.removed', 'member.suspended', 'team.member_removed')
  or (${type} = 'member.role_changed'
    and (${body}::json->'before'->>'role' = 'owner' or ${body}::json->'after'->>'role' in ('member', 'auditor'))))`;

/**
 * Runs `work` and reports what it changed, from the audit records it wrote. A dry run does the real thing and is
 * rolled back, so what it shows cannot differ from what would happen.
 */
export async function changesOf(scope: OrgTx, work: () => Promise<unknown>): Promise<Changes> {
  const { tx, org } = scope;
  const isNew = gt(seq, org.auditSeq);
  await work();
  const written = and(eq(auditRecords.orgId, org.id), isNew);
  const [records, counts, [losers]] = await Promise.all([
    readRecords(tx, org.id, isNew, [desc(takesAway), asc(seq)], MAX_CHANGES_SHOWN),
    tx.select({ type, count: count() }).from(auditRecords).where(written).groupBy(type).orderBy(type),
    tx
      .select({ count: countDistinct(userId) })
      .from(auditRecords)
      .where(and(written, takesAway)),
  ]);
  return {
    changes: records.map(({ type, target, userId, email, before, after }) => ({
      type,
      target,
      userId,
      email,
      before,
      after,
    })),
    summary: Object.fromEntries(counts.map(({ type, count }) => [type, count])),
    peopleLosingAccess: losers?.count ?? 0,
  };
}

export const previewView = changesView.extend({ dryRun: z.literal(true) }).meta({ id: "DryRun" });
export type Preview = z.infer<typeof previewView>;

export async function preview(scope: OrgTx, work: () => Promise<unknown>): Promise<Preview> {
  scope.discard = true;
  return { dryRun: true, ...(await changesOf(scope, work)) };
}
