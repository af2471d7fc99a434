import { eq, sql } from "drizzle-orm";
import { z } from "zod";
import type { Db } from "../db/connect.ts";
import { inbox } from "../db/schema/inbox.ts";

export const statusView = z
  .object({
    pending: z.int().describe("Events that are stored and neither applied nor failed."),
    failed: z.int(),
    oldestPendingSeconds: z.number().describe("0 when nothing is pending."),
  })
  .meta({ id: "SyncStatus" });

export type SyncStatus = z.infer<typeof statusView>;

export async function syncStatus(db: Db, orgId?: string): Promise<SyncStatus> {
  const ours = orgId === undefined ? sql`true` : eq(inbox.orgId, orgId);
  const [status] = await db.execute<SyncStatus>(sql`
    select count(*)::int as pending,
      coalesce(date_part('epoch', now() - min(received_at)), 0) as "oldestPendingSeconds",
      (select count(*)::int from ${inbox} where status = 'failed' and ${ours}) as failed
    from ${inbox} where status = 'pending' and kind = 'event' and ${ours}`);
  return statusView.parse(status);
}
