import { compareText } from "../collections.ts";
import { insertRows, SKIP_REPEATS } from "../db/bulk.ts";
import { type Db, query } from "../db/connect.ts";
import { read } from "../db/gather.ts";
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
  if (count > 0) wakeForEvents(jobs, rows);
  return count;
}

/** Stands for them all in a job that applies the events of many organizations. No id has a space. */
export const MANY_ORGS = "many organizations";
const MANY = 4;

/** One job serves the ordinary events of many organizations. A revocation always has a job of its own. */
export function wakeForEvents(jobs: Jobs, due: { orgId: string; urgent: boolean }[], { swept = false } = {}): void {
  const isOrdinary = ({ orgId, urgent }: (typeof due)[number]) => !urgent && orgId !== NO_ORG;
  const areMany = new Set(due.filter(isOrdinary).map(({ orgId }) => orgId)).size >= MANY;
  for (const it of due) {
    jobs.wake("event", areMany && isOrdinary(it) ? MANY_ORGS : it.orgId, {
      urgent: it.urgent,
      swept: swept && it.urgent,
    });
  }
}

/** Work that Muster owes. It is stored in the transaction that made it necessary. */
export function owedRow(kind: Exclude<WorkKind, "event">, orgId: string, payload: object, id = newId("work")) {
  return { id, kind, type: `muster.${kind.replace("-", "_")}`, orgId, payload: JSON.stringify(payload) };
}

const STRAYS = `
  kind = 'event' and org_id = $1 and (status = 'pending' or status = 'failed') and directory_id = any($2::text[])`;

/** Hands an organization the events that named only its directories. Returns how many there were. */
export async function adoptEvents(db: Db, orgId: string, directoryIds: string[]): Promise<number> {
  // There are hardly ever any, and many organizations can look in one statement.
  if ((await read(db, `select id from muster.inbox where ${STRAYS} limit 1`, [NO_ORG, directoryIds])).length === 0)
    return 0;
  const adopt = `
    update muster.inbox set org_id = $3, status = 'pending', error = null, retry_at = null, settled_at = null where ${STRAYS}`;
  return (await query(db, adopt, [NO_ORG, directoryIds, orgId])).count;
}
