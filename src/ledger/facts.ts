import { groupBy, unique } from "../collections.ts";
import { insertRows, upsertRows } from "../db/bulk.ts";
import type { Db } from "../db/connect.ts";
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

/** The facts that `news` would add and alter, and all about their subjects as it would then be. It only reads. */
export async function mergeNews(db: Db, orgId: string, news: Fact[]) {
  const known = await knownFacts(db, orgId, news);
  const [added, altered]: [Fact[], Fact[]] = [[], []];
  for (const [key, versions] of groupBy(news, factKey)) {
    const before = known.get(key);
    const after = mergeFacts(before, versions as [Fact, ...Fact[]]);
    known.set(key, after);
    if (after !== before) (before ? altered : added).push(after);
  }
  return { added, altered, changed: [...added, ...altered], inHand: groupBy(known.values(), (fact) => fact.subject) };
}

export const rowsOf = (orgId: string, list: Fact[]) => list.map((fact) => ({ orgId, ...fact }));

export const replaceFacts = (db: Db, orgId: string, list: Fact[]) =>
  upsertRows(db, facts, [facts.orgId, facts.subject, facts.kind, facts.id], rowsOf(orgId, list));

export async function storeFacts(db: Db, orgId: string, news: Fact[]) {
  const merged = await mergeNews(db, orgId, news);
  await Promise.all([insertRows(db, facts, rowsOf(orgId, merged.added)), replaceFacts(db, orgId, merged.altered)]);
  return merged;
}
