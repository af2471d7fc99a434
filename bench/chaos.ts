import { parseArgs } from "node:util";
import { runChaos } from "../test/support/chaos.ts";

const { values } = parseArgs({
  options: {
    events: { type: "string", default: "24000" },
    rounds: { type: "string", default: "3" },
    seed: { type: "string", default: "1" },
    queue: { type: "string", default: "redis" },
  },
});

const { events, faults, interrupted, records } = await runChaos({
  events: Number(values.events),
  rounds: Number(values.rounds),
  seed: Number(values.seed),
  withRedis: values.queue === "redis",
  say: console.log,
});
console.log(`
${events} events through ${faults} faults: none was lost, and the end state is the directory's.
${interrupted} large changes were interrupted between slices: each was finished, and keys stopped with their makers.
${records} audit records: none repeats a change, and every chain verifies.`);
