import { type Db, query } from "../db/connect.ts";

// A number that is drawn before a commit can become visible after a higher one, and a reader would step over it. So
// a change only leaves a note, and its records get their positions afterwards, from one publisher at a time.

// Only publishers take this lock. One that freezes while holding it loses it.
const LOCK = `
  select set_config('idle_in_transaction_session_timeout', '5s', true), pg_advisory_xact_lock(hashtext('muster:feed'))`;

export const FEED_END = "(select coalesce(max(position), 0) from muster.feed)";

// An organization's changes commit one after another, so its notes always join up into one stretch.
const PUBLISH = `
  with taken as (delete from muster.unpublished returning *),
  stretches as (select org_id, min(first_seq) as first_seq, max(last_seq) as last_seq from taken group by org_id),
  published as (
    insert into muster.feed (position, org_id, first_seq, last_seq)
    select ${FEED_END} + sum(last_seq - first_seq + 1) over (order by org_id), * from stretches
  )
  insert into muster.backlogs (webhook_id, org_id, first_seq, last_seq)
  select webhooks.id, stretches.* from muster.webhooks, stretches
  on conflict (webhook_id, org_id) do update set last_seq = excluded.last_seq`;

/** Publishes what has been committed, then runs `work` before anything more can be. */
export function afterPublishing<T>(db: Db, work: (tx: Db) => Promise<T>): Promise<T> {
  return db.transaction(async (tx) => {
    await Promise.all([query(tx, LOCK), query(tx, PUBLISH)]);
    return work(tx);
  });
}

/** Adds what has been committed to the feed, and to each endpoint's backlog. */
export async function publish(db: Db): Promise<void> {
  const notes = await query(db, "select from muster.unpublished limit 1");
  if (notes.length > 0) await afterPublishing(db, async () => {});
}
