import { setTimeout as sleep } from "node:timers/promises";
import type { Command } from "commander";
import { compareText } from "../../collections.ts";
import type { Services } from "../../services.ts";
import { resolveHeldRun } from "../../sync/reconcile/conclude.ts";
import { executeNextRun, orgsToReconcile } from "../../sync/reconcile/execute.ts";
import { getRun, type RunView, requestRun } from "../../sync/reconcile/runs.ts";
import { progressInWords } from "../../sync/reconcile/words.ts";
import { requireWorkOS } from "../../workos/client.ts";
import { JSON_OPTION, operate, operatorFor } from "../operate.ts";
import { type OutputOptions, print, progress } from "../output.ts";
import { reportOf } from "../run-report.ts";

const EXIT_HELD = 2;
/** A small organization's run is nearly all waiting for WorkOS. */
const RUNS_AT_ONCE = 6;
const PROGRESS_EVERY_MS = 2_000;

interface Options extends OutputOptions {
  org?: string;
  dryRun?: boolean;
  approve?: string;
  reject?: string;
}

export function addReconcileCommand(program: Command): void {
  program
    .command("reconcile")
    .description("compare with all that WorkOS has, and mend the difference; exits 1 if a run fails, 2 if one is held")
    .option("--org <org-id>", "only this organization")
    .option("--dry-run", "show what would change, in Muster and in WorkOS, and change nothing")
    .option("--approve <run-id>", "with --org, apply a held run")
    .option("--reject <run-id>", "with --org, drop a held run")
    .option(...JSON_OPTION)
    .action((options: Options) => {
      const { org, dryRun, approve, reject } = options;
      // An unset shell variable must not turn one run into all, or a rejection into a new run.
      for (const [name, id] of Object.entries({ org, approve, reject }))
        if (id?.trim() === "") throw new Error(`--${name} is empty.`);
      const heldId = approve ?? reject;
      if (heldId && (!org || dryRun || (approve && reject)))
        throw new Error("Give --approve or --reject with --org, and nothing else.");
      return operate(async ({ services }) => {
        const runs = !org
          ? await reconcileAll(services, dryRun)
          : heldId
            ? [await resolveHeldRun(services, operatorFor(org), heldId.trim(), approve ? "approved" : "rejected")]
            : [await follow(services, await requestRun(services, org.trim(), { dryRun }))];
        print(options, { data: runs, nextCursor: null }, reportOf(runs));
        if (runs.some(({ status }) => status === "held")) process.exitCode = EXIT_HELD;
        if (runs.some(({ status }) => status === "failed")) process.exitCode = 1;
      });
    });
}

async function reconcileAll(services: Services, dryRun = false): Promise<RunView[]> {
  const runs: RunView[] = [];
  const orgIds = orgsToReconcile(services, requireWorkOS(services));
  async function takeTurns() {
    for await (const orgId of orgIds) {
      runs.push(await follow(services, await requestRun(services, orgId, { dryRun })));
      if (runs.length % 10 === 0) progress(`${runs.length} organizations so far…`);
    }
  }
  await Promise.all(Array.from({ length: RUNS_AT_ONCE }, takeTurns));
  return runs.sort((a, b) => compareText(a.orgId, b.orgId));
}

/** Carries the run out here unless a worker gets to it first, and reports progress either way. */
async function follow(services: Services, { id, orgId }: RunView): Promise<RunView> {
  let executing: Promise<unknown> | null = null;
  let [said, saidAt] = ["", Date.now()];
  for (;;) {
    executing ??= executeNextRun(services, orgId).finally(() => {
      executing = null;
    });
    const current = executing;
    await Promise.all([sleep(100), Promise.race([current, sleep(500)])]);
    const run = await getRun(services.db, orgId, id);
    if (run.status !== "running") return current.then(() => run);
    const words = progressInWords(run.progress);
    if (words === said || Date.now() - saidAt < PROGRESS_EVERY_MS) continue;
    progress(`${orgId}: ${words}…`);
    [said, saidAt] = [words, Date.now()];
  }
}
