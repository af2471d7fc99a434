import { strictEqual } from "node:assert";
import postgres from "postgres";
import { chunks } from "../src/collections.ts";
import { insertRows } from "../src/db/bulk.ts";
import { connect } from "../src/db/connect.ts";
import { listed } from "../src/db/schema/runs.ts";
import { LOSES_TIES } from "../src/rules/facts.ts";
import { directoryUserFact, groupFact, pairFact } from "../src/workos/objects.ts";
import { waitFor } from "./services.ts";

const PREPARED = "run_prepared";

/** Stages what a first listing would: everyone is in two groups of all, and in one of 50. */
export async function prepareListing(databaseUrl, w, userCount) {
  const stamp = { at: Date.now(), eventId: LOSES_TIES };
  const [all, staff] = [w.group("All"), w.group("Staff")];
  const small = Array.from({ length: Math.ceil(userCount / 50) }, (_, n) => w.group(`Group ${n}`));
  const users = Array.from({ length: userCount }, (_, n) => w.user(`person${n}@example.com`));
  const people = users.map((user, n) => {
    const pairs = [all, staff, small[n % small.length]].map(({ id }) => pairFact(user.id, id, w.directoryId, stamp));
    return [directoryUserFact(user, stamp), ...pairs];
  });
  const facts = [...[all, staff, ...small].map((group) => groupFact(group, stamp)), ...people.flat()];
  const rows = facts.map(({ history, ...fact }) => ({ runId: PREPARED, ...fact, version: history[0], live: true }));

  const { db, close } = await connect(databaseUrl, { size: 2, timeoutSeconds: 60 });
  await Promise.all([...chunks(rows, 10_000)].map((chunk) => insertRows(db, listed, chunk)));
  await close();
  return { all, staff, users };
}

/**
 * A WorkOS that lists nobody, since 50,000 people would take ten minutes at its pace. Before it gives its last list,
 * the prepared rows become the run's own. Comparing, planning and applying them is then the service's work.
 */
export function quickWorkOS(orgId) {
  const workos = { databaseUrl: "", directories: [] };
  async function answerTo(path) {
    if (path.startsWith("/organizations/")) return { id: orgId, name: "Acme" };
    if (path === "/user_management/users") {
      const sql = postgres(workos.databaseUrl);
      await sql`update muster.listed set run_id = (select id from muster.sync_runs) where run_id = ${PREPARED}`;
      await sql.end();
    }
    return { data: path === "/directories" ? workos.directories : [], list_metadata: {} };
  }
  workos.answer = async (request, response) => {
    const body = await answerTo(request.url.split("?")[0]);
    response.setHeader("content-type", "application/json").end(JSON.stringify(body));
  };
  return workos;
}

export async function reconcile(muster, org) {
  const { id } = await org.post("/sync/runs", {});
  const statusOf = async () => (await muster.sql`select status, error from muster.sync_runs where id = ${id}`)[0];
  await waitFor(async () => (await statusOf()).status !== "running", 50);
  const { status, error } = await statusOf();
  strictEqual(status, "done", error ?? undefined);
}
