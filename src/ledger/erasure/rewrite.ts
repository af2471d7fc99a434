import { and, eq } from "drizzle-orm";
import { unique } from "../../collections.ts";
import { among, anyOf } from "../../db/bulk.ts";
import { type Db, query } from "../../db/connect.ts";
import { readdressDecisions } from "../../db/decisions.ts";
import type { OrgTx } from "../../db/org-transaction.ts";
import { circles } from "../../db/schema/facts.ts";
import type { Fact } from "../../rules/facts.ts";
import { addressKey, keysOf, tie } from "../circles.ts";
import { factsAbout, replaceFacts } from "../facts.ts";
import { readdressed } from "./mask.ts";

const AROUND = `
  select key from muster.circles where org_id is not distinct from $1
    and circle = any(array(select circle from muster.circles where org_id = $1 and key = ${anyOf("$2")}))`;

/** Every key that shares a circle with one of `keys`, addresses included. */
export async function keysAround(db: Db, orgId: string, keys: string[]): Promise<string[]> {
  return (await query<{ key: string }>(db, AROUND, [orgId, keys])).map(({ key }) => key);
}

const ADDRESS = addressKey("");

export const addressesAmong = (keys: string[]) =>
  keys.filter((key) => key.startsWith(ADDRESS)).map((key) => key.slice(ADDRESS.length));

/**
 * Replaces addresses, and makes any other `change` to facts, throughout the circles of `keys` and of those addresses.
 * Members follow at the next refresh.
 */
export async function rewrite(
  { tx, org }: OrgTx,
  keys: string[],
  addresses: ReadonlyMap<string, string>,
  change = (fact: Fact) => fact,
): Promise<void> {
  const replaced = [...addresses.keys()].map(addressKey);
  const around = await keysAround(tx, org.id, [...keys, ...replaced]);
  const before = await factsAbout(tx, org.id, around);
  const after = before.map((fact) => change(readdressed(fact, addresses)));
  await replaceFacts(tx, org.id, after);
  for (const [from, to] of addresses) await readdressDecisions(tx, org.id, around, from, to);

  await tie(tx, org.id, [...after.map(keysOf), ...[...addresses].map((pair) => pair.map(addressKey))]);
  const kept = new Set(after.flatMap(keysOf));
  const dropped = unique([...replaced, ...before.flatMap(keysOf)]).filter((key) => !kept.has(key));
  await tx.delete(circles).where(and(eq(circles.orgId, org.id), among(circles.key, dropped)));
}
