import * as fc from "fast-check";
import { expect, test } from "vitest";
import { counted } from "../../src/rules/facts.ts";
import { mergeHistories } from "../../src/rules/history.ts";
import { seededRandom, shuffled } from "../support/simulation.ts";

const runs = { seed: Number(process.env.TEST_SEED ?? 11), numRuns: Number(process.env.TEST_RUNS ?? 1500) };

test("an object's 20 most recent versions do not depend on the order they came in", async () => {
  const version = fc.record({
    at: fc.nat(20),
    email: fc.constantFrom("a", "b"),
    active: fc.boolean(),
    copy: fc.boolean(),
  });
  await fc.assert(
    fc.property(fc.array(version, { minLength: 1, maxLength: 40, size: "max" }), fc.nat(), (drawn, seed) => {
      const versions = drawn.map((it, index) => ({ ...it, eventId: `event_${index}` }));
      let oneByOne = [];
      for (const next of shuffled([...versions, ...versions], seededRandom(seed)))
        oneByOne = mergeHistories([...oneByOne, next]);
      expect(counted(oneByOne).slice(0, 20)).toEqual(counted(mergeHistories(versions)).slice(0, 20));
    }),
    runs,
  );
});
