import { expect, test } from "vitest";
import { historyOf, show, shrink } from "./history.ts";
import { playPure } from "./pure.ts";

// For a longer search: npm run simulate

const [first, count] = [Number(process.env.TEST_SEED ?? 1), Number(process.env.TEST_RUNS ?? 3000)];

test("whatever happens and however its webhooks fare, everyone has what they should", {
  timeout: count * 100,
}, async () => {
  for (let seed = first; seed < first + count; seed++) {
    const history = historyOf(seed);
    expect((await playPure(history)) && show(await shrink(history, playPure))).toBeNull();
  }
});

test("a failing history shrinks to the steps that make it fail", async () => {
  const history = { seed: 1, steps: ["hire", "signIn", "rename", "leave", "tidy"].map((name) => [name, 0, 0]) };
  const faultOf = ({ steps }) =>
    steps.filter(([name]) => name === "hire" || name === "leave").length === 2 ? "fault" : null;
  expect((await shrink(history, faultOf)).steps.map(([name]) => name)).toEqual(["hire", "leave"]);
});
