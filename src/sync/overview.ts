import { sql } from "drizzle-orm";
import type { Db } from "../db/connect.ts";
import { needsOwner } from "../db/members.ts";
import { type PageRequest, pageOf, readNumberCursor } from "../db/paging.ts";
import { directories } from "../db/schema/facts.ts";
import { eventCounts, inbox } from "../db/schema/inbox.ts";
import { orgs } from "../db/schema/orgs.ts";
import { syncRuns } from "../db/schema/runs.ts";
import { containing } from "../db/search.ts";
import { BROKEN } from "./status.ts";

export interface Hour {
  at: Date;
  applied: number;
  failed: number;
}

/** The last 24 hours, oldest first, of one organization or of all. */
export async function lastDay(db: Db, orgId?: string): Promise<Hour[]> {
  const rows = await db.execute<{ at: string; applied: number; failed: number }>(sql`
    select at, coalesce(sum(applied), 0)::float8 as applied, coalesce(sum(failed), 0)::float8 as failed
    from generate_series(date_trunc('hour', now(), 'UTC') - interval '23 hours', now(), interval '1 hour') at
    left join ${eventCounts} on hour = at and ${orgId === undefined ? sql`true` : sql`org_id = ${orgId}`}
    group by at order by at`);
  return rows.map((row) => ({ ...row, at: new Date(row.at) }));
}

export type OrgHealth = Record<"id" | "name", string> &
  Record<"failed" | "held" | "broken", number> & { needsOwner: boolean };

/** Those in trouble first. The order shifts as trouble comes and goes, so the cursor is simply a position. */
export async function orgsByTrouble(db: Db, { q, cursor, limit }: PageRequest & { q?: string | undefined }) {
  const offset = cursor ? readNumberCursor(cursor) : 0;
  const rows = await db.execute<OrgHealth>(sql`
    select * from (
      select id, name, coalesce(failed, 0) as failed, coalesce(held, 0) as held, coalesce(broken, 0) as broken,
        ${needsOwner} as "needsOwner"
      from ${orgs}
      left join (select org_id as id, count(*)::int as failed from ${inbox} where status = 'failed' group by 1) a using (id)
      left join (select org_id as id, count(*)::int as held from ${syncRuns} where status = 'held' group by 1) b using (id)
      left join (select org_id as id, count(*)::int as broken from ${directories} where ${BROKEN} group by 1) c using (id)
      where deleted_at is null and ${q ? sql`(id = ${q} or ${containing(orgs.name, q)})` : sql`true`}
    ) health
    order by failed + held + broken desc, "needsOwner" desc, lower(name), id offset ${offset} limit ${limit + 1}`);
  return pageOf([...rows], limit, () => String(offset + limit));
}
