import * as fc from "fast-check";
import { expect, test } from "vitest";
import { derive } from "../../src/rules/derive.ts";
import { counted, factKey } from "../../src/rules/facts.ts";
import { mergeFacts, mergeHistories } from "../../src/rules/history.ts";
import { plan } from "../../src/rules/plan.ts";
import { factsOf } from "../../src/workos/events.ts";
import { seededRandom, shuffled, simulatedDirectory } from "../support/simulation.ts";

// Who is who, on the pure functions alone: quick enough to search far more histories than the database could.

const runs = { seed: Number(process.env.TEST_SEED ?? 11), numRuns: Number(process.env.TEST_RUNS ?? 1500) };
const CHANGES = ["hire", "deactivate", "dismiss", "reactivate", "readdress", "readdress", "touch", "signIn"];
const history = fc.array(fc.tuple(fc.constantFrom(...CHANGES), fc.nat(9), fc.nat(9)), { maxLength: 40, size: "max" });

function organization() {
  const [facts, members] = [new Map(), new Map()];
  let made = 0;
  return {
    active: () => [...members.values()].filter(({ status }) => status === "active"),
    apply(events) {
      for (const event of events) {
        for (const fact of factsOf({ id: event.id, type: event.event, payload: JSON.stringify(event) })) {
          facts.set(factKey(fact), mergeFacts(facts.get(factKey(fact)), [fact]));
        }
      }
      const none = {
        directoryDeletedAt: new Map(),
        groups: new Map(),
        teams: new Map(),
        teamDecisions: [],
        places: [],
      };
      const known = {
        ...none,
        orgId: "org",
        orgDeleted: false,
        facts: [...facts.values()],
        members: [...members.values()],
      };
      const planned = plan(derive(known), known, new Map(), () => `user_${String(++made).padStart(4, "0")}`);
      for (const member of [...planned.newMembers, ...planned.changedMembers]) members.set(member.id, member);
      return planned;
    },
  };
}

test("whatever the order, the active are members under their own ids, and nobody else is", async () => {
  await fc.assert(
    fc.property(history, fc.nat(), (changes, seed) => {
      const [org, directory, random] = [organization(), simulatedDirectory("org", 5), seededRandom(seed)];
      for (const n of [0, 1, 2]) directory.change("hire", n);
      org.apply(directory.takeEvents());
      const firstIds = new Map(org.active().map(({ id, sourceIds }) => [sourceIds[0], id]));

      for (const change of changes) directory.change(...change);
      const queue = shuffled(directory.takeEvents(), random);
      while (queue.length > 0) org.apply(queue.splice(0, 1 + random(4)));

      const employed = directory.people.filter(({ state }) => state === "active").map(({ user }) => user);
      const originals = new Set(firstIds.values());
      expect(
        org
          .active()
          .map(({ email, id }) => `${email} ${originals.has(id) ? id : "new"}`)
          .sort(),
      ).toEqual(employed.map(({ email, id }) => `${email} ${firstIds.get(id) ?? "new"}`).sort());
      expect(org.apply([]).entries).toEqual([]);
    }),
    runs,
  );
});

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
