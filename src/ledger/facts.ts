import { groupBy, unique } from "../collections.ts";
import { insertRows, upsertRows } from "../db/bulk.ts";
import { type Db, query } from "../db/connect.ts";
import { factsBySubject } from "../db/lookups.ts";
import { facts } from "../db/schema/facts.ts";
import { type Fact, factKey } from "../rules/facts.ts";
import { mergeFacts } from "../rules/history.ts";

export const factsAbout = factsBySubject as (db: Db, orgId: string, subjects: string[]) => Promise<Fact[]>;

/** All that is stored about the subjects of `news`, by `factKey`. */
export async function knownFacts(db: Db, orgId: string, news: Fact[]): Promise<Map<string, Fact>> {
  const known = await factsAbout(db, orgId, unique(news.map((fact) => fact.subject)));
  return new Map(known.map((fact) => [factKey(fact), fact]));
}

/** Merges `news` into the organization's facts, and returns those that changed, and all about their subjects. */
export async function storeFacts(db: Db, orgId: string, news: Fact[]) {
  const known = await knownFacts(db, orgId, news);
  const [added, changed]: [Fact[], Fact[]] = [[], []];
  for (const [key, versions] of groupBy(news, factKey)) {
    const before = known.get(key);
    const after = mergeFacts(before, versions as [Fact, ...Fact[]]);
    known.set(key, after);
    if (after !== before) (before ? changed : added).push(after);
  }
  const rows = (list: Fact[]) => list.map((fact) => ({ orgId, ...fact }));
  await Promise.all([
    insertRows(db, facts, rows(added)),
    upsertRows(db, facts, [facts.orgId, facts.subject, facts.kind, facts.id], rows(changed)),
  ]);
  return { changed: [...added, ...changed], inHand: groupBy(known.values(), (fact) => fact.subject) };
}

/**
 * Some things belong to no organization: WorkOS's users, and events whose directory is not known yet. Whoever
 * stores one takes this lock alone, and an organization that looks for one shares it. Otherwise each could commit
 * without having seen the other.
 */
export async function lockEnvironment(tx: Db, mode: "alone" | "shared"): Promise<void> {
  await query(tx, `select pg_advisory_xact_lock${mode === "shared" ? "_shared" : ""}(hashtext('muster:environment'))`);
}
