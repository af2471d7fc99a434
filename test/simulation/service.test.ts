import { test } from "vitest";
import { use } from "../support/muster.ts";
import { startWithWorkOS } from "../support/workos.ts";
import { historyOf, show } from "./history.ts";
import { playOnService } from "./service.ts";

const muster = use(() => startWithWorkOS({ webhooks: false }));
const [first, count] = [Number(process.env.TEST_SEED ?? 1), Number(process.env.TEST_RUNS ?? 36)];
const seeds = Array.from({ length: count }, (_, n) => first + n);

test.concurrent.for(seeds)("history %i, through the real service", async (seed, { expect }) => {
  const history = historyOf(seed);
  const fault = await playOnService(history, muster);
  expect(fault && show({ ...history, fault })).toBeNull();
});
