import { and, asc, eq, type SQL, sql } from "drizzle-orm";
import { among, insertRows, SKIP_REPEATS } from "../../db/bulk.ts";
import type { Db } from "../../db/connect.ts";
import { walk } from "../../db/paging.ts";
import { facts } from "../../db/schema/facts.ts";
import { listed, type Run } from "../../db/schema/runs.ts";
import { knownFacts } from "../../ledger/facts.ts";
import { type Fact, factKey, type Stamp } from "../../rules/facts.ts";
import { type AnyVersion, hasEnded, newsIn, tombstone } from "../../rules/listings.ts";

/** Notes a page as listed, and keeps those of its facts that differ from what is known. */
export async function stage(db: Db, run: Run, page: Fact[]): Promise<void> {
  if (page.length === 0) return;
  const known = await knownFacts(db, run.orgId, page);
  const rows = page.map((fact) => {
    const version = fact.history[0] as AnyVersion;
    const news = newsIn(version, known.get(factKey(fact)));
    return { runId: run.id, ...fact, history: news && [news], live: !hasEnded(version) };
  });
  await insertRows(db, listed, rows, SKIP_REPEATS);
}

/** For a walk in the order of the primary key. */
export const afterFact = (
  table: typeof facts | typeof listed,
  last: Pick<Fact, "subject" | "kind" | "id"> | undefined,
) => last && sql`(${table.subject}, ${table.kind}, ${table.id}) > (${last.subject}, ${last.kind}, ${last.id})`;

export const factOrder = (table: typeof facts | typeof listed) => [asc(table.subject), asc(table.kind), asc(table.id)];

/** A subquery, not a join: the planner has no statistics for a listing that has only just been written. */
const wasListed = (run: Run, match: SQL) =>
  sql`(select true from ${listed} seen where seen.run_id = ${run.id} and ${match} limit 1) is not null`;

/** Stages as deleted what is known but was not listed. Call it only once the listing is whole. */
export async function stageMissing(db: Db, run: Run, directoryIds: string[], stamp: Stamp): Promise<void> {
  const itself = sql`seen.subject = "facts".subject and seen.kind = "facts".kind and seen.id = "facts".id`;
  const itsUser = sql`seen.subject = "facts".subject and seen.kind = 'directoryUser' and seen.live`;
  const itsGroup = sql`seen.subject = "facts".id and seen.kind = 'group'`;
  // A leaver's groups are kept for their return, and a deleted group's people for the restoring of its team.
  const wasCovered = sql`(${facts.kind} = 'membership' or (${among(facts.directoryId, directoryIds)} and (
    ${facts.kind} in ('directoryUser', 'group')
    or (${facts.kind} = 'pair' and ${wasListed(run, itsUser)} and ${wasListed(run, itsGroup)}))))`;
  const missing = walk<Fact>(async (last, limit) => {
    const isMissing = sql`not (${wasListed(run, itself)}) and not ${facts.history}->0 ? 'deleted'`;
    const rows = await db
      .select()
      .from(facts)
      .where(and(eq(facts.orgId, run.orgId), afterFact(facts, last), isMissing, wasCovered))
      .orderBy(...factOrder(facts))
      .limit(limit);
    return rows as Fact[];
  });
  for await (const page of missing)
    await stage(
      db,
      run,
      page.map((fact) => tombstone(fact, stamp)),
    );
}

/** The run's rows of one kind, a page at a time. */
export function stagedOfKind(db: Db, run: Run, kind: Fact["kind"], where?: SQL) {
  return walk<typeof listed.$inferSelect>((last, limit) =>
    db
      .select()
      .from(listed)
      .where(and(eq(listed.runId, run.id), eq(listed.kind, kind), where, afterFact(listed, last)))
      .orderBy(...factOrder(listed))
      .limit(limit),
  );
}

/** Which of `subjects` the run has listed something of this kind about. */
export async function listedAmong(db: Db, run: Run, kind: Fact["kind"], subjects: string[]): Promise<Set<string>> {
  const rows = await db
    .select({ subject: listed.subject })
    .from(listed)
    .where(and(eq(listed.runId, run.id), eq(listed.kind, kind), among(listed.subject, subjects)));
  return new Set(rows.map(({ subject }) => subject));
}
