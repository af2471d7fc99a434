import { and, asc, eq, gt, sql } from "drizzle-orm";
import { z } from "zod";
import type { Db } from "../../db/connect.ts";
import { type PageRequest, pageOf } from "../../db/paging.ts";
import { directories, facts } from "../../db/schema/facts.ts";

export const waitingView = z
  .object({
    id: z.string(),
    directoryId: z.string().nullable(),
    idpId: z.string().nullable(),
    name: z.string().nullable(),
  })
  .meta({ id: "WaitingUser" });

const latest = (field: "idpId" | "name") => sql<string | null>`${facts.history}->0->>${field}::text`;

/** Active directory users who have no address, and so no access until the directory gives them one. */
export async function listWaiting(db: Db, orgId: string, { cursor, limit }: PageRequest) {
  const rows = await db
    .select({ id: facts.id, directoryId: facts.directoryId, idpId: latest("idpId"), name: latest("name") })
    .from(facts)
    .where(
      and(
        eq(facts.orgId, orgId),
        sql`${facts.kind} = 'directoryUser' and ${facts.history}->0 @> '{"active": true, "email": null}'`,
        sql`not exists (select from ${directories} directory
          where directory.org_id = ${orgId} and directory.id = "facts".directory_id and directory.deleted_at is not null)`,
        cursor ? gt(facts.subject, cursor) : undefined,
      ),
    )
    .orderBy(asc(facts.subject))
    .limit(limit + 1);
  return pageOf(rows, limit, (row) => row.id);
}
