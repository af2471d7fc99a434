import { and, eq, sql } from "drizzle-orm";
import { groupBy, unique } from "../collections.ts";
import { among, insertRows, upsertRows } from "../db/bulk.ts";
import type { Db } from "../db/connect.ts";
import { facts } from "../db/schema/facts.ts";
import { type Fact, type FactKind, factKey } from "../workos/facts.ts";
import { mergeFacts } from "./history.ts";

const COLUMNS = {
  kind: facts.kind,
  subject: facts.subject,
  id: facts.id,
  directoryId: facts.directoryId,
  history: facts.history,
};

export async function factsAbout(db: Db, orgId: string, subjects: string[], kind?: FactKind): Promise<Fact[]> {
  if (subjects.length === 0) return [];
  const rows = await db
    .select(COLUMNS)
    .from(facts)
    .where(and(eq(facts.orgId, orgId), among(facts.subject, subjects), kind && eq(facts.kind, kind)));
  return rows as Fact[];
}

/** What is stored about the very objects that `news` are about, by `factKey`. */
export async function knownFacts(db: Db, orgId: string, news: Fact[]): Promise<Map<string, Fact>> {
  const known = await factsAbout(db, orgId, unique(news.map((fact) => fact.subject)));
  return new Map(known.map((fact) => [factKey(fact), fact]));
}

/** Merges `news` into the organization's facts, and returns those that changed. The caller holds the lock. */
export async function storeFacts(db: Db, orgId: string, news: Fact[]): Promise<Fact[]> {
  const known = await knownFacts(db, orgId, news);
  const [added, changed]: [Fact[], Fact[]] = [[], []];
  for (const [key, versions] of groupBy(news, factKey)) {
    const before = known.get(key);
    const after = mergeFacts(before, versions as [Fact, ...Fact[]]);
    if (after !== before) (before ? changed : added).push(after);
  }
  const rows = (list: Fact[]) => list.map((fact) => ({ orgId, ...fact }));
  await insertRows(db, facts, rows(added));
  await upsertRows(db, facts, [facts.orgId, facts.subject, facts.kind, facts.id], rows(changed));
  return [...added, ...changed];
}

/**
 * Some things belong to no organization: WorkOS's users, and events whose directory is not known yet. Whoever
 * stores one takes this lock alone, and an organization that looks for one shares it. Otherwise each could commit
 * without having seen the other.
 */
export async function lockEnvironment(tx: Db, mode: "alone" | "shared"): Promise<void> {
  const lock = sql.raw(mode === "alone" ? "pg_advisory_xact_lock" : "pg_advisory_xact_lock_shared");
  await tx.execute(sql`select ${lock}(hashtext('muster:environment'))`);
}
