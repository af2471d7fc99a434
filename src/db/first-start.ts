import { and, eq, sql } from "drizzle-orm";
import type { Db } from "./connect.ts";
import { state } from "./schema/orgs.ts";

/**
 * Dates the installation from its first start with write-back on. A dry run may have made the database days before, and
 * what was lost in between is as old to Muster as what was lost before that.
 */
export async function noteStart(db: Db): Promise<void> {
  await db
    .update(state)
    .set({ value: sql`${state.value} || jsonb_build_object('at', ${Date.now()}::bigint, 'hasStarted', true)` })
    .where(and(eq(state.name, "installation"), sql`not ${state.value} ? 'hasStarted'`));
}
