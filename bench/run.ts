import { existsSync } from "node:fs";
import { cpus, totalmem } from "node:os";
import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { table } from "../src/cli/output.ts";
import { localPostgres, localRedis } from "../test/support/servers.ts";
import { leaversDuringLargeChanges } from "./large-changes.ts";
import { median } from "./load.ts";
import { atRest, revocationBehindBacklog } from "./scenarios.ts";
import { timeSync, withCeiling, withEmbeddedMuster, withMuster, withTextbook } from "./services.ts";
import { firstSync, manyOrganizations } from "./workloads.ts";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { rounds: { type: "string", default: "3" }, baseline: { type: "string" } },
});
if (!/^[1-9]\d*$/.test(values.rounds)) throw new Error("--rounds must be a whole number, at least 1.");
const baseline = values.baseline && resolve(values.baseline);
if (baseline && !existsSync(baseline))
  throw new Error(`--baseline must be a built dist/muster.js. There is no ${baseline}.`);

const withBaseline = (servers, work) => withMuster({ ...servers, binary: baseline }, work);
const syncOn = (start, workload) => (servers) => start(servers, (service) => timeSync(service, workload()));
const usual = () => firstSync("org_usual", 5000);
const many = () => manyOrganizations(2000);

const MEASUREMENTS = {
  muster: syncOn(withMuster, usual),
  ...(baseline && { baseline: syncOn(withBaseline, usual) }),
  textbook: syncOn(withTextbook, usual),
  ceiling: syncOn(withCeiling, usual),
  embedded: syncOn(withEmbeddedMuster, usual),
  manyMuster: syncOn(withMuster, many),
  ...(baseline && { manyBaseline: syncOn(withBaseline, many) }),
  manyTextbook: syncOn(withTextbook, many),
  small: (servers) => atRest(servers, 500),
  large: (servers) => atRest(servers, 50_000, { checks: true }),
  backlog: (servers) => revocationBehindBacklog(servers, 50_000),
  changes: (servers) => leaversDuringLargeChanges(servers, 50_000),
};

const LARGE_CHANGES = {
  mapping: "a mapping",
  group: "a group's deletion",
  directory: "a directory's deletion",
  reconcile: "a first reconcile",
};

const TARGETS = [
  ["Usual size: rate against the textbook's", (m) => m.muster.perSecond / m.textbook.perSecond, ">=", 4],
  ["Usual size: p99 answer against the textbook's", (m) => m.muster.p99Ms / m.textbook.p99Ms, "<=", 1],
  ["Usual size: peak memory against the textbook's", (m) => m.muster.peakMb / m.textbook.peakMb, "<=", 1.25],
  ["Ten times the size: rate against the usual", (m) => m.large.perSecond / m.muster.perSecond, ">=", 0.8],
  ["Ten times the size: peak memory against the usual", (m) => m.large.peakMb / m.muster.peakMb, "<=", 1.5],
  [
    "2,000 organizations: rate against the textbook's",
    (m) => m.manyMuster.perSecond / m.manyTextbook.perSecond,
    ">=",
    1,
  ],
  [
    "Leaver behind a backlog, same organization: % of it",
    (m) => m.backlog.sameMs / 10 / m.backlog.backlogSeconds,
    "<=",
    2,
  ],
  [
    "Leaver behind a backlog, another organization: % of it",
    (m) => m.backlog.otherMs / 10 / m.backlog.backlogSeconds,
    "<=",
    2,
  ],
  ["One event: 50,000 members against 500", (m) => m.large.eventMs / m.small.eventMs, "<=", 1.5],
  ["A page of members: 50,000 against 500", (m) => m.large.pageMs / m.small.pageMs, "<=", 1.5],
  ["/access/check: % of the ceiling's rate", (m) => (100 * m.large.checksPerSecond) / m.ceiling.perSecond, ">=", 20],
  ...Object.entries(LARGE_CHANGES).map(([name, words]) => [
    `Leaver during ${words}: against a tenth of it, or 500 ms`,
    (m) => m.changes[`${name}WaitMs`] / Math.max(m.changes[`${name}Ms`] / 10, 500),
    "<=",
    1,
  ]),
];

const AGAINST_BASELINE = [
  ["Usual size", "muster", "baseline"],
  ["2,000 organizations", "manyMuster", "manyBaseline"],
].flatMap(([work, ours, theirs]) =>
  Object.entries({ perSecond: "rate", p99Ms: "p99 answer", peakMb: "peak memory" }).map(([key, words]) => [
    `${work}: ${words} against the baseline's`,
    (m) => m[ours][key] / m[theirs][key],
  ]),
);

const names = positionals.length > 0 ? positionals : Object.keys(MEASUREMENTS);
const unknown = names.find((name) => !(name in MEASUREMENTS));
if (unknown) throw new Error(`There is no measurement ${unknown}. There are: ${Object.keys(MEASUREMENTS).join(", ")}.`);

const round = (value) => Number(value.toPrecision(3));
const describe = (figures) =>
  Object.entries(figures).flatMap(([name, value]) => (value ? `${name} ${round(value)}` : []));

console.log(
  `${cpus().length} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.version}\n`,
);
const [postgres, redis] = [await localPostgres(), await localRedis()];
const results = Object.fromEntries(names.map((name) => [name, []]));
try {
  for (let number = 1; number <= Number(values.rounds); number++) {
    for (const name of names) {
      results[name].push(await MEASUREMENTS[name]({ postgresUrl: postgres.url, redisUrl: redis.url }));
      console.log(`round ${number}, ${name}: ${describe(results[name].at(-1)).join(", ")}`);
    }
  }
} finally {
  await Promise.all([postgres.stop(), redis.stop()]);
}

const mediansOf = (rounds) =>
  Object.fromEntries(Object.keys(rounds[0]).map((key) => [key, median(rounds.map((it) => it[key]))]));
console.log(
  `\nMedians\n${table(
    names.map((name) => [name, ...describe(mediansOf(results[name]))]),
    "  ",
  )}`,
);

/** Within a round the machine's speed drifts least, so each ratio is taken there. Null if it was not measured. */
function ratioOf(figureOf) {
  const inRound = (index) => new Proxy({}, { get: (_, name) => results[name]?.[index] ?? {} });
  const ratios = Array.from({ length: Number(values.rounds) }, (_, index) => figureOf(inRound(index)));
  return ratios.some(Number.isNaN) ? null : { figure: median(ratios), byRound: `(${ratios.map(round).join(", ")})` };
}

const comparisons = AGAINST_BASELINE.flatMap(([what, figureOf]) => {
  const ratio = ratioOf(figureOf);
  return ratio ? [[what, round(ratio.figure), ratio.byRound]] : [];
});
if (comparisons.length > 0) console.log(`\nAgainst ${baseline}\n${table(comparisons, "  ")}`);

const verdicts = TARGETS.flatMap(([what, figureOf, comparison, target]) => {
  const ratio = ratioOf(figureOf);
  if (!ratio) return [];
  const isMet = comparison === ">=" ? ratio.figure >= target : ratio.figure <= target;
  return [[what, round(ratio.figure), ratio.byRound, `${comparison} ${target}`, isMet ? "met" : "MISSED"]];
});
console.log(`\nTargets: the median of the rounds' ratios, then each\n${table(verdicts, "  ")}`);
if (verdicts.some((row) => row.at(-1) === "MISSED")) process.exitCode = 1;
