import { parseArgs } from "node:util";
import { runChaos } from "../test/support/chaos/run.ts";

const { values } = parseArgs({
  options: {
    events: { type: "string", default: "24000" },
    rounds: { type: "string", default: "3" },
    faults: { type: "string" },
    seed: { type: "string", default: "1" },
    queue: { type: "string", default: "redis" },
  },
});

function count(flag) {
  if (!/^[1-9]\d*$/.test(values[flag])) throw new Error(`--${flag} must be a whole number above 0.`);
  return Number(values[flag]);
}

// Postgres would outlive this process.
const interruption = new AbortController();
for (const name of ["SIGINT", "SIGTERM"]) process.once(name, () => interruption.abort(new Error(`Got ${name}.`)));

const run = await runChaos({
  events: count("events"),
  rounds: count("rounds"),
  faults: values.faults === undefined ? undefined : count("faults"),
  seed: Number(values.seed),
  withRedis: values.queue === "redis",
  say: console.log,
  signal: interruption.signal,
});
const { user, system } = process.cpuUsage();
console.log(`
${run.events} events through ${run.faults} faults: none was lost, and the end state is the directories'.
${run.scimChanges} changes over SCIM and ${run.decisions} decisions through the API: none was lost.
${run.writeBacks} memberships were changed in WorkOS, which was called ${run.callsToWorkOS} times: leavers are inactive there, and nobody else.
${run.deliveries} records were owed to the webhook: each came signed, and in its organization's order.
${run.interrupted} large changes were interrupted between slices: each was finished, and keys stopped with their makers.
${run.records} audit records in ${run.organizations} organizations: none repeats a change, and every chain verifies.
It took ${run.seconds} s, and this script ${Math.round((user + system) / 1e6)} s of one core.`);
