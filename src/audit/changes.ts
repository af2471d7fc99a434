import { and, asc, eq, gt, inArray } from "drizzle-orm";
import { z } from "zod";
import { byId, compareText } from "../collections.ts";
import type { Db } from "../db/connect.ts";
import { walk } from "../db/paging.ts";
import { auditRecords } from "../db/schema/orgs.ts";
import type { Change, Changes } from "../rules/entries.ts";
import { parseBody } from "./body.ts";
import { auditId } from "./chain.ts";
import { changeView, readRecords } from "./read.ts";

const MAX_CHANGES_SHOWN = 1000;

export const changesView = z.object({
  changes: z.array(changeView).describe("The first 1,000, those that take something away first."),
  summary: z.record(z.string(), z.int()).describe("How many changes there are of each type."),
  peopleLosingAccess: z.int(),
});

export const previewView = changesView.extend({ dryRun: z.literal(true) }).meta({ id: "DryRun" });
export type Preview = z.infer<typeof previewView>;

export const changeCount = ({ summary }: Pick<Changes, "summary">) =>
  Object.values(summary).reduce((sum, count) => sum + count, 0);

type Counted = Pick<Change, "type" | "userId" | "before" | "after">;

const LOSSES = new Set(["member.removed", "member.suspended", "team.member_removed", "membership.deactivated"]);

/** Membership, a team or a role. Any change of role takes something away, unless it is a step up to admin or owner. */
function takesAway({ type, before, after }: Counted): boolean {
  if (type !== "member.role_changed") return LOSSES.has(type);
  return before?.role === "owner" || after?.role === "member" || after?.role === "auditor";
}

/** Counts any number of changes, and keeps those that are to be shown. */
export function tally<T extends Counted>() {
  const [losses, others]: [T[], T[]] = [[], []];
  const counts = new Map<string, number>();
  const [losers, merged] = [new Set<unknown>(), new Set<string | null>()];
  return {
    add(changes: T[]): void {
      for (const change of changes) {
        counts.set(change.type, (counts.get(change.type) ?? 0) + 1);
        // When two ids turn out to be one person, one of them is emptied and they lose nothing.
        if (change.after?.mergedInto) merged.add(change.userId);
        const kept = takesAway(change) && !merged.has(change.userId) ? losses : others;
        if (kept.length < MAX_CHANGES_SHOWN) kept.push(change);
        // A leaver who never was a member is known only as a WorkOS user.
        if (kept === losses) losers.add(change.userId ?? change.after?.workosUserId);
      }
    },
    result: () => ({
      changes: [...losses, ...others].slice(0, MAX_CHANGES_SHOWN),
      summary: Object.fromEntries([...counts].sort(([a], [b]) => compareText(a, b))),
      peopleLosingAccess: losers.size,
    }),
  };
}

/** What the audit trail has from one cause after the record `afterSeq`, whatever came in between. */
export async function changesRecorded(db: Db, orgId: string, cause: string, afterSeq: number): Promise<Changes> {
  const { seq, type, userId, body } = auditRecords;
  const counted = tally<Counted & { seq: number }>();
  const pages = walk<Pick<typeof auditRecords.$inferSelect, "seq" | "type" | "userId" | "body">>((last, limit) =>
    db
      .select({ seq, type, userId, body })
      .from(auditRecords)
      .where(and(eq(auditRecords.orgId, orgId), gt(seq, last?.seq ?? afterSeq)))
      .orderBy(asc(seq))
      .limit(limit),
  );
  for await (const page of pages) {
    const records = page.map(({ body, ...row }) => Object.assign(parseBody(body), row));
    counted.add(records.filter((record) => record.cause === cause));
  }

  const { changes, ...totals } = counted.result();
  const shown = changes.map((change) => change.seq);
  const records = byId(await readRecords(db, orgId, inArray(seq, shown), [], MAX_CHANGES_SHOWN));
  return { changes: shown.map((seq) => changeView.parse(records.get(auditId(seq)))), ...totals };
}
