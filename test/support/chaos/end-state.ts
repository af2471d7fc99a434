import { deepStrictEqual, ok } from "node:assert";
import { setTimeout as sleep } from "node:timers/promises";
import { replayAudit, stateOf } from "../simulation.ts";
import { inParallel, insist, PATIENCE_MS, within } from "./waiting.ts";

export const READERS = 4;

/** Waits until `left(status)` is 0 or less, for as long as that keeps falling. Anything that has failed ends the run. */
export async function drain(muster, left, onStatus = (_status) => {}) {
  for (let [least, fellAt] = [Number.POSITIVE_INFINITY, 0]; ; await sleep(500)) {
    const status = await insist("the status can be read", () => muster.admin.get("/sync"));
    if (status.failed > 0) {
      const { data } = await muster.admin.get("/events?status=failed&limit=3");
      throw new Error(`${status.failed} failed, such as ${JSON.stringify(data)}`);
    }
    if (left(status) <= 0) return status;
    if (left(status) < least) [least, fellAt] = [left(status), Date.now()];
    if (Date.now() - fellAt > PATIENCE_MS)
      throw new Error(`The backlog has stopped falling: ${JSON.stringify(status)}`);
    onStatus(status);
  }
}

/** Every organization's chain verifies, and its records lead to its members. Resolves to how many there are of each. */
export async function checkTrails(sql, backend) {
  const orgs = await sql`select id from muster.orgs`;
  let records = 0;
  async function check(id) {
    const org = backend.in(id);
    const rows = await sql`select seq, type, user_id, body from muster.audit_records where org_id = ${id} order by seq`;
    const trail = rows.map(({ seq, type, user_id: userId, body }) => ({
      ...JSON.parse(body),
      id: `Record ${seq} of ${id}`,
      type,
      userId,
    }));
    deepStrictEqual({ id, ...replayAudit(trail) }, { id, ...stateOf(await org.list("/members")) });
    const chain = await org.get("/audit/verify");
    ok(chain.ok && chain.records === trail.length, `The chain of ${id} does not verify: ${JSON.stringify(chain)}`);
    records += chain.records;
  }
  await inParallel(READERS, orgs, ({ id }) => within(`the trail of ${id} is checked`, check(id)));
  return { organizations: orgs.length, records };
}
