import { pino } from "pino";
import { beforeEach, expect, onTestFinished, test, vi } from "vitest";
import { openRuntime } from "../../src/cli/runtime.ts";
import { parseSettings } from "../../src/cli/settings.ts";
import { previewUpgrade } from "../../src/sync/upgrade.ts";
import { useMuster } from "../support/muster.ts";
import { until } from "../support/servers.ts";

const muster = useMuster({ REDIS_URL: "" }, { workers: false });

const PAST_THE_LIMIT_MS = 121_000;

// A pool keeps the timers that there were when it was made, so those that are opened in a test get these.
beforeEach(() => {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"], shouldAdvanceTime: true });
  onTestFinished(() => void vi.useRealTimers());
});

async function open(options) {
  const runtime = await openRuntime(parseSettings(muster.environment), pino({ level: "error" }), options);
  onTestFinished(() => runtime.close());
  return runtime;
}

const outcomeOf = (work) =>
  work.then(
    () => "finished",
    (error) => (error.cause ?? error).message,
  );

const waiters = (count) =>
  until(`${count} wait for the ledger`, async () => {
    const waiting = await muster.sql`
      select from pg_locks join pg_database on pg_database.oid = database
      where datname = current_database() and relation = 'muster.migrations'::regclass and not granted`;
    return waiting.length === count;
  });

/** Holds `work` at a lock and moves the driver's timers on, until an ordinary statement that began later is cancelled. */
async function pastTheLimit(work) {
  const { db } = (await open()).services;
  const holder = await muster.sql.reserve();
  await holder`begin`;
  await holder`lock table muster.migrations`;
  const outcome = outcomeOf(work());
  try {
    await waiters(1);
    const ordinary = outcomeOf(db.execute("select from muster.migrations"));
    await waiters(2);
    vi.advanceTimersByTime(PAST_THE_LIMIT_MS);
    expect(await ordinary).toContain("query_timeout");
  } finally {
    await holder`commit`;
    holder.release();
  }
  return outcome;
}

test("a migration has no time limit", async () => {
  expect(await pastTheLimit(() => open())).toBe("finished");
});

test("a migration's dry run has no time limit", async () => {
  const { services } = await open({ schema: "as-is" });
  expect(await pastTheLimit(() => previewUpgrade(services))).toBe("finished");
});
