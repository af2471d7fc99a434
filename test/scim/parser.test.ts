import { describe, expect, test } from "vitest";
import { Problem } from "../../src/problem.ts";
import { attempt } from "../../src/scim/protocol/errors.ts";
import { LIMITS } from "../../src/scim/protocol/limits.ts";
import { parseFilter, parsePath } from "../../src/scim/protocol/parser.ts";
import { USER } from "../../src/scim/protocol/schema.ts";
import { useMuster } from "../support/muster.ts";
import { seededRandom } from "../support/simulation.ts";
import { CORE, customer, ENTERPRISE, op, patchOf } from "./client.ts";

const PIECES = [
  ...["userName", "emails", "name", "type", "value", "active", "meta.created", "manager", "__proto__", "groups"],
  ...[`${CORE}:User`, ENTERPRISE, " and ", " or ", "not ", " eq ", " ne ", " co ", " gt ", " pr", "null", "true"],
  ...['"a"', '"\\', "2020-01-01", "\0", "\ud800", ..."()[]\"'\\.: "],
];

const pick = (random, items) => items[random(items.length)];
const soup = (random) => Array.from({ length: 1 + random(12) }, () => pick(random, PIECES)).join("");

/** A filter that is well formed, on the parts of an entry of a list. */
function entryFilter(random, depth = 3) {
  const inner = () => entryFilter(random, depth - 1);
  const comparison = pick(random, ["eq", "ne", "co", "sw", "ew", "gt", "ge", "lt", "le"]);
  const text = JSON.stringify(pick(random, ["", "a", "AB", "b%", "É", "work", "\\"]));
  const tests = [
    () => `${pick(random, ["value", "type"])} ${comparison} ${text}`,
    () => `${pick(random, ["value", "type", "primary"])} ${pick(random, ["pr", "eq null", "ne true", "eq false"])}`,
  ];
  const nestings = [() => `not (${inner()})`, () => `(${inner()} or ${inner()})`, () => `${inner()} and ${inner()}`];
  return pick(random, depth > 0 ? [...tests, ...nestings] : tests)();
}

/** Any error but a refusal fails the test. */
const parseEveryWay = (text) => [
  attempt(() => parseFilter(USER.root, text)),
  attempt(() => parseFilter(USER.root, text, false)),
  attempt(() => parsePath(USER.root, text)),
];

test("any text is parsed or refused", () => {
  const random = seededRandom(1);
  const outcomes = Array.from({ length: 10_000 }, () => parseEveryWay(soup(random))).flat();
  const codes = new Set(outcomes.map((outcome) => (outcome instanceof Problem ? outcome.code : "parsed")));
  expect([...codes].sort()).toEqual(["invalidFilter", "invalidPath", "parsed"]);
});

// Processor time, against a very wide bound: a busy machine does not fail it, and a parser that backtracks does.
test("no text at the limit of length takes long", () => {
  const random = seededRandom(2);
  const openings = ["", 'userName eq "', "userName eq '", "emails[", "meta.created gt 2020-01-01T"];
  for (const piece of [...PIECES, ...Array.from({ length: 60 }, () => soup(random))]) {
    const start = process.cpuUsage();
    for (const opening of openings) parseEveryWay(opening.padEnd(LIMITS.filterLength, piece));
    expect(process.cpuUsage(start).user / 1000, piece).toBeLessThan(500);
  }
});

test.each([
  ["is too long", (n) => `title eq "${"x".repeat(n - 11)}"`, LIMITS.filterLength],
  ["levels deep", (n) => `${"(".repeat(n)}title pr${")".repeat(n)}`, LIMITS.filterDepth],
  ["terms", (n) => Array(n).fill("title pr").join(" or "), LIMITS.filterTerms],
])("the limit that says %s is exact", (reason, filterOf, limit) => {
  expect(parseFilter(USER.root, filterOf(limit))).toHaveProperty("op");
  expect(() => parseFilter(USER.root, filterOf(limit + 1))).toThrow(reason);
});

describe("through Postgres", () => {
  const muster = useMuster({}, { workers: false });

  test("a filter finds in SQL the entries that it selects in a path", async () => {
    const { idp } = await customer(muster);
    const random = seededRandom(3);
    for (const [index, value] of ["a", "ab", "Ab%", "b%", "é", "", "\\"].entries()) {
      const entry = { value, type: [undefined, "Work", "a"][index % 3], primary: [undefined, true, false][index >> 1] };
      await idp.post("/Users", { userName: `u${index}`, roles: [entry] });
    }
    const [counts, idsOf] = [new Set(), (users) => users.map(({ id }) => id)];
    for (let round = 0; round < 60; round++) {
      const path = `roles[${entryFilter(random)}]`;
      const { Resources } = await idp.post("/Users/.search", { attributes: [path] });
      const selected = idsOf(Resources.filter(({ roles }) => roles?.length));
      expect(idsOf(await idp.find("/Users", path)), path).toEqual(selected);
      counts.add(selected.length);
    }
    expect(counts.size).toBeGreaterThan(4);
  });

  test("no path or value makes a PATCH fail unexpectedly", async () => {
    const { idp } = await customer(muster);
    const random = seededRandom(4);
    const user = await idp.user("ann@example.com");
    const paths = [undefined, "name", "emails", "emails.type", 'emails[type eq "x"]', "manager", ENTERPRISE];
    const values = [undefined, null, "", "a", 1, true, [], [[]], [null], {}, { value: {} }, [{ type: "x" }]];
    const statuses = new Set();
    for (let round = 0; round < 120; round++) {
      const path = random(4) ? pick(random, paths) : soup(random);
      const operation = op(pick(random, ["add", "replace", "remove"]), path, pick(random, values));
      statuses.add((await idp.request("PATCH", `/Users/${user.id}`, patchOf(operation))).status);
    }
    expect([...statuses].sort()).toEqual([200, 400]);
  });
});
