import { expect, test } from "vitest";
import { runChaos } from "./support/chaos.ts";
import { isOnPath } from "./support/servers.ts";

// The short form of `npm run chaos`.

const options = { timeout: 600_000 };

test.skipIf(!isOnPath("redis-server"))("queued on Redis, the end state survives every fault", options, async () => {
  expect(await runChaos({ events: 2400, rounds: 1 })).toMatchObject({ faults: 6 });
});

test("queued on Postgres, the end state survives every fault", options, async () => {
  expect(await runChaos({ events: 1500, rounds: 1, withRedis: false })).toMatchObject({ faults: 5 });
});
