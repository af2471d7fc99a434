import { deepStrictEqual, strictEqual } from "node:assert";
import { setTimeout as sleep } from "node:timers/promises";
import { PEOPLE_PER_SLICE } from "../../../src/ledger/affected.ts";
import { orgClient } from "../client.ts";
import { consoleClient } from "../console.ts";
import { workosEvents } from "../events.ts";
import { eventually, inParallel, insist } from "./waiting.ts";

const STAFF = 3 * PEOPLE_PER_SLICE + 100;

/** Has a member sign in to the console and make a key. */
async function keyMadeBy(muster, backend, org, email) {
  const { userId } = await org.member(email);
  const browser = await consoleClient(muster).follow(await backend.in(org.id).post("/console-links", { userId }));
  const page = await browser.post(`/orgs/${org.id}/keys`, { name: "Script", role: "admin" });
  return orgClient(muster.url, org.id, /rsk_\w{20,}/.exec(await page.text())[0]);
}

/**
 * The chaos run's organization whose changes take several slices. A fault strikes between two of them, just as an
 * admin who has made a key is deprovisioned. `send` delivers an event until it is accepted.
 */
export async function largeCompany({ muster, backend, cluster, send, faultCount }) {
  const org = await muster.org();
  const w = workosEvents(org.id);

  const [staff, admins] = [w.group("Staff"), w.group("Admins")];
  const makers = Array.from({ length: faultCount + 1 }, (_, n) => w.user(`admin${n}@example.com`));
  const hires = Array.from({ length: STAFF }, (_, n) => w.added(w.user(`person${n}@example.com`), staff));
  await inParallel(16, [...hires, ...makers.map((user) => w.added(user, admins))], send);
  await muster.idle();
  await org.put(`/directory-groups/${admins.id}/role`, { role: "admin" });
  const keys = [];
  for (const { email } of makers) keys.push(await keyMadeBy(muster, backend, org, email));

  // A call that a fault cuts off is not made again: what it began must be finished unasked.
  const mapTo = (role) => () => org.request("PUT", `/directory-groups/${staff.id}/role`, { role }).catch(() => {});
  const changes = [
    { make: mapTo("admin"), leaves: "admin: Staff" },
    { make: () => send(w.groupDeleted(staff)), leaves: "member" },
    { make: () => send(w.groupCreated(staff)), leaves: "admin: Staff" },
    { make: mapTo("auditor"), leaves: "auditor: Staff" },
  ];
  let [gone, interrupted] = [0, 0];

  /** Takes the lock, as a revocation would, until it finds a change half done. Then it runs `strike` and lets go. */
  async function betweenSlices(isOver, strike) {
    let striking = null;
    const tryOnce = async (tx) => {
      await tx`select from muster.orgs where id = ${org.id} for no key update`;
      const owed =
        await tx`select from muster.inbox where org_id = ${org.id} and kind = 'slice' and status = 'pending'`;
      if (owed.length === 0) return;
      interrupted++;
      await send(w.userDeleted(makers[gone++]));
      striking = strike();
      await Promise.race([striking, sleep(300)]);
    };
    try {
      await cluster.withSql((sql) => {
        const hasStruck = () => sql.begin(tryOnce).then(() => striking !== null || isOver(sql));
        return eventually("the large change has begun", hasStruck, 15);
      });
    } catch (error) {
      // Stopping Postgres ends this transaction too.
      if (!striking) throw error;
    }
    await (striking ?? strike());
  }

  async function isAtRest(sql) {
    const pending = await sql`
      select from muster.inbox where kind in ('event', 'slice') and org_id = ${org.id} and status = 'pending' limit 1`;
    return pending.length === 0;
  }

  return {
    interrupted: () => interrupted,

    /** Runs a fault in the middle of the `index`th large change. Throws unless the change ends whole. */
    async through(index, fault) {
      const { make, leaves } = changes[index % changes.length];
      let isMade = false;
      const making = make().finally(() => {
        isMade = true;
      });
      await betweenSlices((sql) => isMade && isAtRest(sql), fault);
      await making;
      await cluster.withSql((sql) => eventually("the large change is whole", () => isAtRest(sql)));

      const roster = Object.entries(await insist("the large company can be read", org.roster)).filter(([email]) =>
        email.startsWith("person"),
      );
      strictEqual(roster.filter(([, access]) => access === leaves).length, STAFF, `All the staff are ${leaves}.`);
      deepStrictEqual(
        await Promise.all(keys.map(async (key) => (await key.request("GET", "/")).status)),
        keys.map((_, n) => (n < gone ? 401 : 200)),
        "Keys have stopped with their makers, and no others.",
      );
    },
  };
}
