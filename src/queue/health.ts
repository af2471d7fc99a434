import { sql } from "drizzle-orm";
import type { Db } from "../db/connect.ts";
import { timers } from "../db/schema/upkeep.ts";
import { claimTimer } from "../db/timers.ts";

// A queue can fail without an error, so it is judged by one thing only: whether jobs come out of it.

/** A sweep is queued every second. */
export const SILENCE_MS = 4_000;

const note = (db: Db, name: string) => claimTimer(db, name, SILENCE_MS, "any worker");

export const noteQueueAlive = (db: Db) => note(db, "queue:alive");
export const noteQueueAway = (db: Db) => note(db, "queue:away");

/** It is neither while no worker is up to say. */
export async function queueHealth(db: Db): Promise<{ alive: boolean; away: boolean }> {
  const notes = await db
    .select({ name: timers.name })
    .from(timers)
    .where(sql`name in ('queue:alive', 'queue:away') and at > now()`);
  const alive = notes.some(({ name }) => name === "queue:alive");
  return { alive, away: !alive && notes.length > 0 };
}
