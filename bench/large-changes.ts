import { deepStrictEqual, ok } from "node:assert";
import { setTimeout as sleep } from "node:timers/promises";
import { chunks } from "../src/collections.ts";
import { insertRows } from "../src/db/bulk.ts";
import { connect } from "../src/db/connect.ts";
import { listed, syncRuns } from "../src/db/schema/runs.ts";
import { LOSES_TIES } from "../src/rules/facts.ts";
import { noProgress } from "../src/sync/reconcile/runs.ts";
import { directoryUserFact, groupFact, pairFact } from "../src/workos/objects.ts";
import { pastClock, workosEvents } from "../test/support/events.ts";
import { applyMs } from "./scenarios.ts";
import { waitFor, withMuster } from "./services.ts";

const ORG_ID = "org_large";
const RUN_ID = "run_first";
const LEAVERS_PER_CHANGE = 250;
const PAUSE_MS = 200;

/** Stages what a first listing would, as a held run: everyone is in two groups of all, and in one of 50. */
async function stageListing(databaseUrl, w, userCount) {
  const stamp = { at: Date.now(), eventId: LOSES_TIES };
  const [all, staff] = [w.group("All"), w.group("Staff")];
  const small = Array.from({ length: Math.ceil(userCount / 50) }, (_, n) => w.group(`Group ${n}`));
  const people = Array.from({ length: userCount }, (_, n) => {
    const user = w.user(`person${n}@example.com`);
    const pairs = [all, staff, small[n % small.length]].map(({ id }) => pairFact(user.id, id, w.directoryId, stamp));
    return [directoryUserFact(user, stamp), ...pairs];
  });
  const facts = [...[all, staff, ...small].map((group) => groupFact(group, stamp)), ...people.flat()];
  const rows = facts.map((fact) => ({ runId: RUN_ID, ...fact, version: fact.history[0], live: true }));

  const { db, close } = await connect(databaseUrl, { size: 2, timeoutSeconds: 60 });
  await Promise.all([...chunks(rows, 10_000)].map((chunk) => insertRows(db, listed, chunk)));
  const plan = { changes: [], summary: {}, peopleLosingAccess: 0, members: 0, tripsBrake: true };
  await db
    .insert(syncRuns)
    .values({ id: RUN_ID, orgId: ORG_ID, status: "held", dryRun: false, progress: noProgress(), plan });
  await close();
  return { all, staff };
}

/** How long each kind of large change takes, and the longest that any leaver waits during it. */
export function leaversDuringLargeChanges(servers, userCount) {
  return withMuster(servers, async (muster) => {
    const { sql } = muster;
    const org = await muster.org({ id: ORG_ID });
    // The leavers have a directory of their own, since a deleted one's events no longer count.
    const [w, other] = [workosEvents(ORG_ID), workosEvents(ORG_ID, pastClock())];
    const leavers = Array.from({ length: 4 * LEAVERS_PER_CHANGE }, (_, n) => other.user(`leaver${n}@example.com`));
    for (const some of chunks(leavers, 100)) await muster.deliver(some.map((user) => other.userCreated(user)));
    const { all, staff } = await stageListing(muster.databaseUrl, w, userCount);

    async function during(name, change, expected) {
      const startedAt = performance.now();
      let ms = null;
      const changing = change().finally(() => {
        ms = performance.now() - startedAt;
      });
      const waits = [];
      for (await sleep(20); ms === null && waits.length < LEAVERS_PER_CHANGE; await sleep(PAUSE_MS)) {
        waits.push(await applyMs(muster, other.userDeleted(leavers.pop())));
      }
      await changing;
      ok(waits.length > 0, `Someone left during ${name}.`);
      const [state] = await sql`select
        (select count(*)::int from muster.members where status = 'active') as members,
        (select count(*)::int from muster.members where role = 'admin') as admins,
        (select count(*)::int from muster.team_members where source = 'directory') as places`;
      const { admins, places } = expected;
      deepStrictEqual(state, {
        members: userCount + leavers.length,
        admins: admins * userCount,
        places: places * userCount,
      });
      return { [`${name}Ms`]: ms, [`${name}WaitMs`]: Math.max(...waits) };
    }
    const isWhole = async (event) =>
      (await sql`select from muster.inbox where status = 'pending' and (kind = 'slice' or id = ${event.id})`).length ===
      0;
    const byEvent = (event) => muster.send(event).then(() => waitFor(() => isWhole(event)));

    return {
      ...(await during("reconcile", () => org.post(`/sync/runs/${RUN_ID}/approve`), { admins: 0, places: 3 })),
      ...(await during("mapping", () => org.put(`/directory-groups/${all.id}/role`, { role: "admin" }), {
        admins: 1,
        places: 3,
      })),
      ...(await during("group", () => byEvent(w.groupDeleted(staff)), { admins: 1, places: 2 })),
      ...(await during("directory", () => byEvent(w.directoryDeleted()), { admins: 0, places: 0 })),
    };
  });
}
