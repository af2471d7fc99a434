import { cpus, totalmem } from "node:os";
import { parseArgs } from "node:util";
import { table } from "../src/cli/output.ts";
import { localPostgres, localRedis } from "../test/support/servers.ts";
import { median } from "./load.ts";
import { atRest, revocationBehindBacklog } from "./scenarios.ts";
import { timeSync, withCeiling, withEmbeddedMuster, withMuster, withTextbook } from "./services.ts";
import { firstSync, manyOrganizations } from "./workloads.ts";

const syncOn = (start, workload) => (servers) => start(servers, (service) => timeSync(service, workload()));
const usual = () => firstSync("org_usual", 5000);
const many = () => manyOrganizations(2000);

const MEASUREMENTS = {
  muster: syncOn(withMuster, usual),
  textbook: syncOn(withTextbook, usual),
  ceiling: syncOn(withCeiling, usual),
  embedded: syncOn(withEmbeddedMuster, usual),
  manyMuster: syncOn(withMuster, many),
  manyTextbook: syncOn(withTextbook, many),
  small: (servers) => atRest(servers, 500),
  large: (servers) => atRest(servers, 50_000, { checks: true }),
  backlog: (servers) => revocationBehindBacklog(servers, 50_000),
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
];

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { rounds: { type: "string", default: "3" } },
});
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
const medians = Object.fromEntries(
  Object.keys(MEASUREMENTS).map((name) => [name, name in results ? mediansOf(results[name]) : {}]),
);
console.log(
  `\nMedians\n${table(
    names.map((name) => [name, ...describe(medians[name])]),
    "  ",
  )}`,
);

const verdicts = TARGETS.flatMap(([what, figureOf, comparison, target]) => {
  const figure = figureOf(medians);
  const isMet = comparison === ">=" ? figure >= target : figure <= target;
  return Number.isNaN(figure) ? [] : [[what, round(figure), `${comparison} ${target}`, isMet ? "met" : "MISSED"]];
});
console.log(`\nTargets\n${table(verdicts, "  ")}`);
if (verdicts.some((row) => row.at(-1) === "MISSED")) process.exitCode = 1;
