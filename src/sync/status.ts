import { sql } from "drizzle-orm";
import { z } from "zod";
import type { Db } from "../db/connect.ts";
import { needsOwner } from "../db/members.ts";
import { directories } from "../db/schema/facts.ts";
import { eventCounts, inbox } from "../db/schema/inbox.ts";
import { orgs } from "../db/schema/orgs.ts";
import { syncRuns } from "../db/schema/runs.ts";
import { readState } from "../db/state.ts";

const age = (what: string) =>
  z.number().nullable().describe(`Since the last good ${what}. Null if there has been none.`);

const counts = z.object({
  pending: z.int().describe("Events that are stored and neither applied nor failed."),
  failed: z.int().describe("Events, write-backs and runs."),
  oldestPendingSeconds: z.number().describe("0 when nothing is pending."),
  pendingWriteBacks: z.int(),
  pendingSlices: z.int().describe("Large changes that are not yet applied whole."),
  heldRuns: z.int(),
  brokenDirectories: z.int(),
  orgsNeedingOwner: z.int(),
  reconcileAgeSeconds: age("reconcile"),
});

export const statusView = counts
  .extend({
    pollAgeSeconds: age("poll"),
    pollError: z.string().nullable(),
    reconcileError: z
      .string()
      .nullable()
      .describe("Why the scheduled reconcile could not list WorkOS's organizations."),
  })
  .meta({ id: "SyncStatus" });

export type SyncStatus = z.infer<typeof statusView>;

const BROKEN_STATES = ["invalid_credentials", "inactive"];
export const isBroken = (state: string) => BROKEN_STATES.includes(state);
export const BROKEN = sql`state in ${BROKEN_STATES}`;

/** Of one organization, or of all. */
export async function syncStatus(db: Db, orgId?: string): Promise<SyncStatus> {
  const ours = (column = sql`org_id`) => (orgId === undefined ? sql`true` : sql`${column} = ${orgId}`);
  const isLive = sql`org_id in (select id from ${orgs} where deleted_at is null)`;
  const [[row], poll, discover] = await Promise.all([
    db.execute(sql`
      select (count(*) filter (where kind = 'event'))::int as pending,
        (count(*) filter (where kind = 'write-back'))::int as "pendingWriteBacks",
        (count(*) filter (where kind = 'slice'))::int as "pendingSlices",
        coalesce(greatest(0, date_part('epoch', now() - min(received_at) filter (where kind = 'event'))), 0) as "oldestPendingSeconds",
        (select count(*)::int from ${inbox} where status = 'failed' and ${ours()}) as failed,
        (select count(*)::int from ${syncRuns} where status = 'held' and ${ours()} and ${isLive}) as "heldRuns",
        (select count(*)::int from ${directories} where ${BROKEN} and ${ours()} and ${isLive}) as "brokenDirectories",
        (select count(*)::int from ${orgs} where deleted_at is null and ${needsOwner} and ${ours(sql`id`)}) as "orgsNeedingOwner",
        (select date_part('epoch', now() - max(finished_at)) from ${syncRuns}
          where status = 'done' and not dry_run and ${ours()}) as "reconcileAgeSeconds"
      from ${inbox} where status = 'pending' and ${ours()}`),
    readState(db, "poll"),
    readState(db, "discover"),
  ]);
  return {
    ...counts.parse(row),
    pollAgeSeconds: poll.okAt ? (Date.now() - poll.okAt) / 1000 : null,
    pollError: poll.error ?? null,
    reconcileError: discover.error ?? null,
  };
}

export async function eventTotals(db: Db) {
  const [totals] = await db.execute<{ applied: number; failed: number; lagSeconds: number }>(sql`
    select coalesce(sum(applied), 0)::float8 as applied, coalesce(sum(failed), 0)::float8 as failed,
      coalesce(sum(lag_ms), 0)::float8 / 1000 as "lagSeconds" from ${eventCounts}`);
  return totals ?? { applied: 0, failed: 0, lagSeconds: 0 };
}
