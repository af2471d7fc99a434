import { and, eq, sql } from "drizzle-orm";
import { compareText } from "../collections.ts";
import { among, insertOf } from "../db/bulk.ts";
import { coalesce } from "../db/coalesce.ts";
import type { Db } from "../db/connect.ts";
import { inbox, NO_ORG, type WorkKind } from "../db/schema/inbox.ts";
import { newId } from "../ids.ts";
import type { Jobs } from "../queue/jobs.ts";
import type { Envelope } from "../workos/envelope.ts";

const MAX_INSERT_CHARACTERS = 8 * 1024 * 1024;

/** Commits events, leaving repeats as they are, then wakes a worker. Returns how many were new. */
export async function storeEvents(db: Db, jobs: Jobs, events: Envelope[]): Promise<number> {
  if (events.length === 0) return 0;
  // In id order, so that two processes that are given the same events cannot deadlock.
  const rows = events
    .map((event) => ({ ...event, orgId: event.orgId ?? NO_ORG }))
    .sort((a, b) => compareText(a.id, b.id));
  const { count } = await db.execute(sql`${insertOf(inbox, rows).statement} on conflict (id) do nothing`);
  if (count > 0) for (const { orgId, urgent } of rows) jobs.wake("event", orgId, { urgent });
  return count;
}

/** Stores one event. Requests that arrive together share an insert, and so a flush to disk. */
export function eventIntake(db: Db, jobs: Jobs): (event: Envelope) => Promise<void> {
  return coalesce<Envelope, void>(
    async (events) => {
      await storeEvents(db, jobs, events);
      return [];
    },
    { maxWeight: MAX_INSERT_CHARACTERS, weigh: (event) => event.payload.length },
  );
}

/** Work that Muster owes. It is stored in the transaction that made it necessary. */
export function owedRow(kind: Exclude<WorkKind, "event">, orgId: string, payload: object, id = newId("work")) {
  return { id, kind, type: `muster.${kind.replace("-", "_")}`, orgId, payload: JSON.stringify(payload) };
}

/** Hands an organization the events that named only its directories. Returns how many there were. */
export async function adoptEvents(db: Db, orgId: string, directoryIds: string[]): Promise<number> {
  const { count } = await db
    .update(inbox)
    .set({ orgId, status: "pending", error: null, retryAt: null, settledAt: null })
    .where(
      and(
        eq(inbox.kind, "event"),
        eq(inbox.orgId, NO_ORG),
        sql`(${inbox.status} = 'pending' or ${inbox.status} = 'failed')`,
        among(inbox.directoryId, directoryIds),
      ),
    );
  return count;
}
