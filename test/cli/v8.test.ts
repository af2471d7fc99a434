import { expect, test } from "vitest";
import { launch, ROOT } from "../support/processes.ts";

// The last-resort collection shrinks the young generation, as a quiet minute does.
const SCRIPT = `
  import { setImmediate } from "node:timers/promises";
  import { getHeapSpaceStatistics } from "node:v8";
  import { tuneV8 } from "${ROOT}src/cli/v8.ts";
  function youngMb() {
    const young = getHeapSpaceStatistics().find(({ space_name }) => space_name === "new_space");
    return (young.space_used_size + young.space_available_size) / 2 ** 20;
  }
  async function burst() {
    const underWay = [];
    for (let n = 0; n < 20_000; n++) {
      underWay[n % 256] = Array.from({ length: 500 }, (_, at) => ({ at }));
      await setImmediate();
    }
    return youngMb();
  }
  tuneV8();
  await burst();
  gc({ type: "major", execution: "sync", flavor: "last-resort" });
  console.log(JSON.stringify({ quiet: youngMb(), busy: await burst() }));`;

test("the young generation grows back after a quiet time, and no further", async () => {
  const { stdout } = await launch(process.execPath, ["--expose-gc", "--input-type=module", "-e", SCRIPT], {}).ended;
  const { quiet, busy } = JSON.parse(stdout);
  expect(quiet).toBeLessThan(8);
  expect(busy).toBeGreaterThan(8);
  expect(busy).toBeLessThanOrEqual(16);
});
