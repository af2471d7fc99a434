import { and, asc, eq, type SQL, sql } from "drizzle-orm";
import { among } from "../db/bulk.ts";
import type { Db } from "../db/connect.ts";
import { isPassingDbFault, messageOf } from "../db/errors.ts";
import { eventCounts, inbox, type WorkKind } from "../db/schema/inbox.ts";
import type { Services } from "../services.ts";
import { WorkOSError } from "../workos/errors.ts";

/** Attempts are 1, 2, 4, 8 and 16 seconds apart. Then the work shows as failed, but is still tried now and then. */
const QUICK_ATTEMPTS = 6;
const SLOW_RETRY_SECONDS = 15 * 60;
const MAX_ERROR_LENGTH = 1000;

export interface Work {
  id: string;
  type: string;
  orgId: string;
  directoryId: string | null;
  payload: string | null;
}

const isPending = sql`${inbox.status} = 'pending'`;
const isDue = sql`(${inbox.retryAt} is null or ${inbox.retryAt} <= now())`;

export function dueWork(db: Db, kind: WorkKind, orgId: string, limit: number, urgent = false): Promise<Work[]> {
  return db
    .select({
      id: inbox.id,
      type: inbox.type,
      orgId: inbox.orgId,
      directoryId: inbox.directoryId,
      payload: inbox.payload,
    })
    .from(inbox)
    .where(and(isPending, eq(inbox.kind, kind), eq(inbox.orgId, orgId), eq(inbox.urgent, urgent), isDue))
    .orderBy(asc(inbox.seq))
    .limit(limit);
}

/** Every organization that has work due, whether or not a job exists for it. */
export async function orgsWithDueWork(db: Db) {
  await db
    .update(inbox)
    .set({ status: "pending", settledAt: null })
    .where(sql`${inbox.status} = 'failed' and ${inbox.retryAt} <= now()`);
  // Steps through the index from one organization to the next, so a backlog's length does not matter.
  const first = (after: SQL) => sql`
    select kind, org_id, urgent from ${inbox} where ${isPending} and ${isDue} and ${after}
    order by kind, org_id, urgent limit 1`;
  return db.execute<{ kind: WorkKind; orgId: string; urgent: boolean }>(sql`
    with recursive due as (
      (${first(sql`true`)})
      union all
      select next.* from due, lateral (${first(sql`(kind, org_id, urgent) > (due.kind, due.org_id, due.urgent)`)}) next
    )
    select kind, org_id as "orgId", urgent from due`);
}

/** Selects by id alone: given `status = 'pending'`, the planner may walk the whole backlog's index instead. */
const stillPending = (work: Work[]) =>
  and(
    among(
      inbox.id,
      work.map(({ id }) => id),
    ),
    sql`${inbox.status} is not distinct from 'pending'`,
  );

export const ADD_TO_COUNTS = sql`
  on conflict (org_id, hour) do update set applied = event_counts.applied + excluded.applied,
    failed = event_counts.failed + excluded.failed, lag_ms = event_counts.lag_ms + excluded.lag_ms`;

/** Marks work as applied and returns the ids that were still pending: only those are the caller's to apply. */
export async function settle(db: Db, work: Work[]): Promise<Set<string>> {
  const [row] = await db.execute<{ ids: string | null }>(sql`
    with settled as (
      update ${inbox} set status = 'applied', attempts = attempts + 1, error = null, retry_at = null, settled_at = now()
      where ${stillPending(work)} returning id, kind, org_id, received_at
    ), counted as (
      insert into ${eventCounts}
      select org_id, date_trunc('hour', now(), 'UTC'), count(*), 0, date_part('epoch', sum(now() - received_at)) * 1000
      from settled where kind = 'event' group by org_id ${ADD_TO_COUNTS}
    )
    select string_agg(id, ' ') as ids from settled`);
  return new Set(row?.ids?.split(" "));
}

export const isPassingFault = (error: unknown) =>
  error instanceof WorkOSError ? error.passing : isPassingDbFault(error);

/** Keeps work with the reason it did not succeed. After a passing fault it is tried again, with backoff. */
export async function fail(
  { db, log }: Pick<Services, "db" | "log">,
  work: Work[],
  error: unknown,
  quickAttempts = QUICK_ATTEMPTS,
) {
  const reason = messageOf(error).replaceAll("\0", "").slice(0, MAX_ERROR_LENGTH).toWellFormed();
  const passing = isPassingFault(error);
  const triesSoon = sql`(${passing}::boolean and attempts + 1 < ${quickAttempts})`;
  const [tried] = await db.execute<{ status: "pending" | "failed" }>(sql`
    with tried as (
      update ${inbox} set attempts = attempts + 1, error = ${reason},
        status = case when ${triesSoon} then 'pending' else 'failed' end,
        settled_at = case when ${triesSoon} then null else now() end,
        retry_at = now() + interval '1 second' *
          case when ${triesSoon} then 2 ^ attempts when ${passing}::boolean then ${SLOW_RETRY_SECONDS}::int end
      where ${stillPending(work)} returning kind, org_id, status
    ), counted as (
      insert into ${eventCounts}
      select org_id, date_trunc('hour', now(), 'UTC'), 0, count(*), 0
      from tried where kind = 'event' and status = 'failed' group by org_id ${ADD_TO_COUNTS}
    )
    select status from tried limit 1`);
  for (const { id, type, orgId } of work) log.warn({ eventId: id, type, orgId, passing, reason }, "not applied");
  return tried?.status;
}
