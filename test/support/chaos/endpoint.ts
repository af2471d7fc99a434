import { deepStrictEqual, ok } from "node:assert";
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { Webhook } from "standardwebhooks";

/** What an application needs to follow who has left. It is a few records for every hundred events. */
const TYPES = ["member.removed", "membership.deactivated", "membership.reactivated"];
/** Later records must wait for one that is refused. */
const REFUSES_ONE_IN = 50;

/** An application's webhook endpoint, subscribed to Muster. */
export async function startEndpoint(muster) {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const url = `http://127.0.0.1:${server.address().port}`;
  const verifier = new Webhook((await muster.admin.post("/webhooks", { url, types: TYPES })).secret);

  /** For each organization, its records' numbers in the order that they were first taken. */
  const taken = new Map();
  let [requests, forged] = [0, 0];
  function take(body, headers) {
    if (requests++ % REFUSES_ONE_IN === 0) return 503;
    try {
      const { orgId, id } = verifier.verify(body, headers).data;
      taken.set(orgId, (taken.get(orgId) ?? new Set()).add(Number(id.replace("aud_", ""))));
    } catch {
      forged++;
    }
    return 204;
  }
  server.on("request", async (request, response) => {
    // The sender may be killed half-way.
    const body = await text(request).catch(() => null);
    if (body !== null) response.writeHead(take(body, request.headers)).end();
  });

  return {
    /** Resolves to the number of records. */
    async checkAllTaken(sql) {
      ok(forged === 0, `${forged} deliveries did not verify.`);
      const owed = await sql`
        select org_id, array_agg(seq::int order by seq) as seqs from muster.audit_records
        where type = any(${TYPES}) group by org_id`;
      for (const { org_id: id, seqs } of owed)
        deepStrictEqual({ id, delivered: [...(taken.get(id) ?? [])] }, { id, delivered: seqs });
      ok(taken.size === owed.length, "No other organization's records were delivered.");
      return owed.reduce((sum, { seqs }) => sum + seqs.length, 0);
    },
    close: () => server.close().closeAllConnections(),
  };
}
