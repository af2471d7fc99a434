import { z } from "zod";
import { type Db, query } from "../db/connect.ts";
import * as input from "../inputs.ts";
import { invalid } from "../problem.ts";
import { FEED_END, publish } from "./publish.ts";
import { auditView, presentRecords, type StoredRecord } from "./read.ts";

export const feedRecordView = auditView
  .extend({
    orgId: z.string(),
    workosUserId: z.string().nullable().describe("Today's WorkOS user of the member it concerns."),
  })
  .meta({ id: "FeedRecord" });

export type FeedRecord = z.infer<typeof feedRecordView>;

export const feedRequest = z.object({
  ...input.paging,
  cursor: input.paging.cursor.describe("A `resumeCursor` or `nextCursor`, or `now` to skip all that has happened."),
});

const BETWEEN = `
  select (position - last_seq + seq)::float8 as position, seq::float8, org_id as "orgId", type, at, user_id as "userId", body,
    encode(hash, 'hex') as hash
  from (select * from muster.feed where position > $1 order by position limit $2::bigint - $1) stretch,
    lateral (
      select seq, type, at, user_id, body, hash from muster.audit_records where org_id = stretch.org_id
        and seq between greatest(first_seq, last_seq - position + $1 + 1) and least(last_seq, last_seq - position + $2)
    ) record
  where position - last_seq + first_seq <= $2 order by 1`;

/** The records after one position, up to and including another. */
async function between(db: Db, after: number, through: number) {
  const rows = await query<StoredRecord & { position: number }>(db, BETWEEN, [after, through]);
  return rows.map((row) => ({ ...row, at: new Date(row.at) }));
}

/** It holds some of its record's hash, so it is still known for a stranger once a restored feed has grown past it. */
async function cursorAt(db: Db, position: number): Promise<string> {
  const [record] = await between(db, position - 1, position);
  return `chg_${position}_${record?.hash.slice(0, 8) ?? "0"}`;
}

async function readCursor(db: Db, cursor: string | undefined, end: number): Promise<number> {
  if (cursor === undefined) return 0;
  if (cursor === "now") return end;
  const position = Number(/^chg_(\d{1,15})_\w+$/.exec(cursor)?.[1]);
  if (Number.isNaN(position)) throw invalid("cursor", "must be a resumeCursor from this feed, or now");
  if (position > end || cursor !== (await cursorAt(db, position)))
    throw invalid("cursor", "is past the end of what this feed knows, as after a restore from backup");
  return position;
}

/** Every organization's records, each organization's in order. It has all that was committed before the call. */
export async function readFeed(db: Db, { cursor, limit }: z.infer<typeof feedRequest>) {
  await publish(db);
  const [{ end } = { end: 0 }] = await query<{ end: number }>(db, `select ${FEED_END}::float8 as "end"`);
  const after = await readCursor(db, cursor, end);
  const through = Math.min(after + limit, end);
  const [rows, resumeCursor] = await Promise.all([between(db, after, through), cursorAt(db, through)]);
  return { data: await presentRecords(db, rows), nextCursor: through < end ? resumeCursor : null, resumeCursor };
}
