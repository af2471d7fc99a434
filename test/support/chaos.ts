import { deepStrictEqual, ok, strictEqual } from "node:assert";
import { setTimeout as sleep } from "node:timers/promises";
import { freePort } from "../../src/cli/embedded/cluster.ts";
import { musterClient } from "./client.ts";
import { largeCompany } from "./large-company.ts";
import { baseEnvironment, serve, worker } from "./processes.ts";
import { localPostgres, localRedis, until } from "./servers.ts";
import { CHANGES, replayAudit, seededRandom, shuffled, simulatedDirectory, stateOf } from "./simulation.ts";

const ORGANIZATIONS = 5;
const SENDERS = 24;

/** Two receivers (one with workers) and two workers, on a Postgres and a Redis of their own, and the ways to break them. */
async function startCluster(withRedis) {
  const [postgres, redis] = [await localPostgres(), withRedis ? await localRedis() : null];
  const environment = { ...baseEnvironment, DATABASE_URL: postgres.url, REDIS_URL: redis?.url ?? "" };
  const ports = [await freePort(), await freePort()];
  const starters = [
    () => serve({ ...environment, PORT: String(ports[0]) }),
    () => serve({ ...environment, PORT: String(ports[1]) }, ["--no-workers"]),
    () => worker(environment),
    () => worker(environment),
  ];
  const processes = await Promise.all(starters.map((start) => start()));
  const clients = ports.map((port) => musterClient(`http://127.0.0.1:${port}`));

  const kill =
    (...indexes) =>
    () =>
      Promise.all(
        indexes.map(async (index) => {
          ok(processes[index].isRunning(), `A process died by itself: ${processes[index].output.stderr}`);
          await processes[index].kill("SIGKILL");
          processes[index] = await starters[index]();
        }),
      );
  const faults = {
    "kill -9 a worker": kill(2),
    "kill -9 a receiver": kill(0),
    ...(redis && {
      async "stop and wipe Redis"(event) {
        await redis.stop();
        strictEqual(
          (await clients[0].post(JSON.stringify(event))).status,
          200,
          "With Redis away, the receiver answers 200.",
        );
        await sleep(1500);
        await redis.start();
      },
    }),
    "kill -9 every worker": kill(0, 2, 3),
    async "stop Postgres hard"(event) {
      await postgres.crash();
      const answer = await Promise.race([
        clients[1].post(JSON.stringify(event)),
        sleep(8000, { status: "none" }, { ref: false }),
      ]);
      strictEqual(answer.status, 503, "With Postgres away, the receiver answers 503 within seconds.");
      strictEqual((await fetch(`${clients[1].url}/readyz`)).status, 503);
      await postgres.start();
    },
    "kill -9 a receiver and a worker": kill(1, 3),
  };
  async function stop() {
    await Promise.all(processes.map((process) => process.kill("SIGKILL")));
    await Promise.all([postgres.stop(), redis?.stop()]);
  }
  return { clients, processes, faults, stop, databaseUrl: postgres.url };
}

/** Sends a simulated directory's events through every fault, and throws unless the end state is the directory's. */
export async function runChaos({ events: wanted, rounds, withRedis = true, seed = 1, say = (_words) => {} }) {
  const random = seededRandom(seed);
  const { clients, processes, faults, stop, databaseUrl } = await startCluster(withRedis);
  try {
    const [muster] = clients;
    const companies = [];
    const all = [];
    for (let n = 0; n < ORGANIZATIONS; n++) {
      const org = await muster.org();
      companies.push({ org, directory: simulatedDirectory(org.id, Math.ceil(wanted / 100)) });
    }
    while (all.length < wanted) {
      const { directory } = companies[random(ORGANIZATIONS)];
      directory.change(CHANGES[random(CHANGES.length)], random(10_000), random(10_000));
      all.push(...directory.takeEvents());
    }

    /** As WorkOS does: again until it is answered 200, and never after. */
    const send = (event) =>
      until(
        `${event.id} is accepted`,
        async () => (await clients[random(2)].post(JSON.stringify(event)).catch(() => ({}))).status === 200,
      );
    const queue = shuffled(all, random);
    const plan = Array(rounds).fill(Object.entries(faults)).flat();
    const large = await largeCompany({ muster, databaseUrl, send, faultCount: plan.length });
    for (const [index, [name, fault]] of plan.entries()) {
      const [probe, ...share] = queue.splice(0, Math.ceil(queue.length / (plan.length - index)));
      const halfway = share.length / 2;
      const senders = Array.from({ length: SENDERS }, async () => {
        while (share.length > 0) await send(share.pop());
      });
      await until("half are sent", () => share.length <= halfway);
      say(`${name}, with ${queue.length + share.length} events to go`);
      await large.through(index, () => fault(probe));
      if (!name.includes("Redis")) await send(probe);
      await Promise.all(senders);
    }

    await until(
      "nothing is pending",
      async () => (await muster.admin.request("GET", "/sync")).body.pending === 0,
      180_000,
    );
    ok(
      processes.every((process) => process.isRunning()),
      "Only the killed processes needed starting.",
    );
    const applied = await muster.admin.list("/events?status=applied");
    deepStrictEqual(applied.map(({ id }) => id).sort(), [...all, ...large.events].map(({ id }) => id).sort());
    ok(large.interrupted() > 0, "Faults struck between slices.");
    let records = 0;
    for (const { org, directory } of companies) {
      deepStrictEqual(await org.roster(), directory.roster());
      deepStrictEqual((await org.list("/teams")).map(({ name }) => name).sort(), directory.teamNames());
    }
    for (const { org } of [...companies, large]) {
      deepStrictEqual(replayAudit(await org.list("/audit")), stateOf(await org.list("/members")));
      const chain = await org.get("/audit/verify");
      ok(chain.ok, "Every audit chain verifies.");
      records += chain.records;
    }
    return { events: applied.length, faults: plan.length, interrupted: large.interrupted(), records };
  } finally {
    await stop();
  }
}
