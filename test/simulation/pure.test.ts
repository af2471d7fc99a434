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

/** In the form that a failure is shown in. */
const RARE = {
  "twins who are each made owner at their address are one member":
    "seed 2312907, ending by events: hire 2 1, signIn 2 9, deliver 11 4, enrol 2 3, deliver 11 9, assignRole 4 11, deleteUser 10 4, assignRole 6 11, signIn 6 11",
  "a leaver's membership that WorkOS ends is their heir's by then":
    "seed 3581395, ending by events: hire 0 7, hire 4 4, signIn 10 0, deliver 8 7, swap 0 7, remove 2 7, leave 11 0, restore 6 7, leave 6 3",
  "a named owner who was renamed is named again after a change of provider":
    "seed 5137851, ending by events: nameOwner 8 5, enrol 6 6, rename 1 6, changeProvider 2 7, assignRole 1 3, signIn 5 8",
  "a newcomer does not come in as somebody's second WorkOS user, since deleted":
    "seed 5407047, ending by loss: add 8 7, enrol 0 6, rename 0 4, rename 2 3, signIn 4 2, rename 4 8, rename 3 2, deleteUser 5 7, nameOwner 7 3, enrol 2 1, rename 11 2, invite 11 2",
  "an owner's second WorkOS user stays apart after a change of provider":
    "seed 5530987, ending by events: hire 7 9, hire 2 7, signIn 9 11, deliver 9 4, swap 0 4, assignRole 0 7, changeProvider 0 0, signIn 2 10, hire 5 7, setSlug 6 3, usurp 3 4",
  "a leaver who was made owner before Muster had heard is one when the same record is back":
    "seed 6978682, ending by loss: hire 9 11, signIn 11 10, deliver 7 7, leave 2 9, hire 9 7, hire 0 10, assignRole 7 7, hire 10 11, reactivate 4 8, leave 10 10, leave 10 5, rename 8 2",
  "a key made after a removed twin was added again outlasts a change of provider":
    "seed 6059876, ending by events: hire 5 2, hire 5 9, signIn 3 11, deliver 5 9, enrol 5 5, remove 4 5, add 7 10, hire 7 10, deliver 4 11, makeKey 3 7, changeProvider 5 2",
  "a named owner's userId is not made for a record that was never active":
    "seed 7632803, ending by events: hire 8 5, invite 6 3, duplicate 5 7, rename 0 3, deliver 8 2, hire 7 8, leave 7 3, nameOwner 4 11, deliver 10 5, remove 1 4",
  "a removal reaches the directory user whom the userId showed before a swap was heard of":
    "seed 6379633, ending by reconcile: nameOwner 5 11, add 11 11, add 11 8, deliver 9 8, deliver 2 10, hire 3 10, hire 8 1, signIn 6 7, swap 8 2, leave 2 7, invite 0 2, deliver 8 3, remove 8 5",
};

test.each(Object.entries(RARE))("%s", async (_, shown) => {
  const [, seed, ending, steps] = /^seed (\d+), ending by (\w+): (.+)$/.exec(shown);
  const stepOf = ([name, ...numbers]) => [name, ...numbers.map(Number)];
  const history = { seed: Number(seed), ending, steps: steps.split(", ").map((step) => stepOf(step.split(" "))) };
  expect(await playPure(history)).toBeNull();
});

test("a failing history shrinks to the steps that make it fail", async () => {
  const history = { seed: 1, steps: ["hire", "signIn", "rename", "leave", "tidy"].map((name) => [name, 0, 0]) };
  const faultOf = ({ steps }) =>
    steps.filter(([name]) => name === "hire" || name === "leave").length === 2 ? "fault" : null;
  expect((await shrink(history, faultOf)).steps.map(([name]) => name)).toEqual(["hire", "leave"]);
});
