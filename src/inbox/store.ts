import { compareText } from "../collections.ts";
import { insertRows, SKIP_REPEATS } from "../db/bulk.ts";
import { type Db, query } from "../db/connect.ts";
import { inbox, NO_ORG, type WorkKind } from "../db/schema/inbox.ts";
import { newId } from "../ids.ts";
import type { Jobs } from "../queue/jobs.ts";
import type { Envelope } from "../workos/envelope.ts";

/** Commits events, leaving repeats as they are, then wakes a worker. Returns how many were new. */
export async function storeEvents(db: Db, jobs: Jobs, events: Envelope[]): Promise<number> {
  if (events.length === 0) return 0;
  // In id order, so that two processes that are given the same events cannot deadlock.
  const rows = events
    .map((event) => ({ ...event, orgId: event.orgId ?? NO_ORG }))
    .sort((a, b) => compareText(a.id, b.id));
  const count = await insertRows(db, inbox, rows, SKIP_REPEATS);
  if (count > 0) for (const { orgId, urgent } of rows) jobs.wake("event", orgId, { urgent });
  return count;
}

/** Work that Muster owes. It is stored in the transaction that made it necessary. */
export function owedRow(kind: Exclude<WorkKind, "event">, orgId: string, payload: object, id = newId("work")) {
  return { id, kind, type: `muster.${kind.replace("-", "_")}`, orgId, payload: JSON.stringify(payload) };
}

/** Hands an organization the events that named only its directories. Returns how many there were. */
export async function adoptEvents(db: Db, orgId: string, directoryIds: string[]): Promise<number> {
  const adopt = `
    update muster.inbox set org_id = $1, status = 'pending', error = null, retry_at = null, settled_at = null
    where kind = 'event' and org_id = $2 and (status = 'pending' or status = 'failed') and directory_id = any($3::text[])`;
  return (await query(db, adopt, [orgId, NO_ORG, directoryIds])).count;
}
