import { anyOf } from "../../db/bulk.ts";
import { query } from "../../db/connect.ts";
import { membersById } from "../../db/lookups.ts";
import type { OrgTx } from "../../db/org-transaction.ts";
import { isStandIn, STAND_IN_PATTERN, standIn } from "../../stand-ins.ts";
import { owe } from "../owed.ts";
import { unmark } from "./marks.ts";
import { addressesAmong, keysAround, rewrite } from "./rewrite.ts";

// What a refresh does before and after planning, in an organization that has erased someone.

/** Has WorkOS asked about users who were erased and are back. */
export interface LookUpTask {
  kind: "lookUp";
  userIds: string[];
}

/** An address that is in use again takes the place of its stand-in, so that its WorkOS user can pass to the new holder. */
export async function restoreAddresses(scope: OrgTx, keys: string[]): Promise<void> {
  const { tx, org } = scope;
  const inUse = addressesAmong(await keysAround(tx, org.id, keys)).filter((address) => !isStandIn(address));
  const byStandIn = new Map(inUse.map((address) => [standIn(org.id, address), address]));
  const erased = new Set(await unmark(scope, [...byStandIn.keys()]));
  if (erased.size > 0) await rewrite(scope, [], new Map([...byStandIn].filter(([key]) => erased.has(key))));
}

const BLANK = `
  with removed as (
    select id, (select true from muster.erasures where key = id and org_id = $1) as erased from muster.members
    where org_id is not distinct from $1 and id = ${anyOf("$2")} and status <> 'active')
  update muster.members set email = null, name = case when erased then null else name end
  from removed where members.id = removed.id and (erased or email like $3) and (email is not null or name is not null)`;

/** Erased members stay blank for as long as they are out. Whoever has access again is no longer erased. */
export async function keepErased(scope: OrgTx, keys: string[]): Promise<void> {
  const { tx, org } = scope;
  const around = await keysAround(tx, org.id, keys);
  await query(tx, BLANK, [org.id, around, STAND_IN_PATTERN]);
  const active = (await membersById(tx, org.id, around)).filter(({ status }) => status === "active");
  const back = await unmark(
    scope,
    active.flatMap(({ id, sourceIds }) => [id, ...sourceIds]),
  );
  const userIds = back.filter((id) => active.some(({ workosUserId }) => workosUserId === id));
  if (userIds.length > 0) await owe<LookUpTask>(scope, [{ kind: "lookUp", userIds }]);
}
