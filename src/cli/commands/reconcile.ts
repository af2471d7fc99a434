import { setTimeout as sleep } from "node:timers/promises";
import type { Command } from "commander";
import { changeCount } from "../../audit/changes.ts";
import { inWords, signOf } from "../../audit/words.ts";
import type { Services } from "../../services.ts";
import { resolveHeldRun } from "../../sync/reconcile/conclude.ts";
import { executeNextRun, orgsToReconcile } from "../../sync/reconcile/execute.ts";
import { getRun, type RunView, requestRun } from "../../sync/reconcile/runs.ts";
import { brakeInWords, progressInWords } from "../../sync/reconcile/words.ts";
import { plural } from "../../text.ts";
import { requireWorkOS } from "../../workos/client.ts";
import { JSON_OPTION, operate, operatorFor } from "../operate.ts";
import { type OutputOptions, print, printable, progress } from "../output.ts";

const EXIT_HELD = 2;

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
    .option("--dry-run", "show the difference, and change nothing")
    .option("--approve <run-id>", "with --org, apply a held run")
    .option("--reject <run-id>", "with --org, drop a held run")
    .option(...JSON_OPTION)
    .action((options: Options) => {
      const { org, dryRun, approve, reject } = options;
      const heldId = approve ?? reject;
      if (heldId && (!org || dryRun || (approve && reject)))
        throw new Error("Give --approve or --reject with --org, and nothing else.");
      return operate(async ({ services }) => {
        const runs: RunView[] = [];
        if (heldId && org) {
          runs.push(await resolveHeldRun(services, operatorFor(org), heldId.trim(), approve ? "approved" : "rejected"));
        } else {
          const orgIds = org ? [org.trim()] : orgsToReconcile(services, requireWorkOS(services));
          for await (const orgId of orgIds)
            runs.push(await follow(services, await requestRun(services, orgId, { dryRun })));
        }
        print(
          options,
          { data: runs, nextCursor: null },
          runs.map(describe).join("\n\n") || "WorkOS has no organizations.",
        );
        if (runs.some(({ status }) => status === "held")) process.exitCode = EXIT_HELD;
        if (runs.some(({ status }) => status === "failed")) process.exitCode = 1;
      });
    });
}

/** Carries the run out here unless a worker gets to it first, and reports progress either way. */
async function follow(services: Services, { id, orgId }: RunView): Promise<RunView> {
  let executing: Promise<unknown> | null = null;
  let [said, saidAt] = ["", 0];
  for (;;) {
    executing ??= executeNextRun(services, orgId).finally(() => {
      executing = null;
    });
    const current = executing;
    await Promise.all([sleep(100), Promise.race([current, sleep(500)])]);
    const run = await getRun(services.db, orgId, id);
    if (run.status !== "running") return current.then(() => run);
    const words = progressInWords(run.progress);
    if (words === said || Date.now() - saidAt < 1000) continue;
    progress(`${orgId}: ${words}…`);
    [said, saidAt] = [words, Date.now()];
  }
}

function describe(run: RunView): string {
  const { id, orgId, status, dryRun, changes, tripsBrake } = run;
  if (status === "failed") return printable(`${orgId}: failed, and changed nobody's access. ${run.error}`);
  if (status === "rejected") return `${orgId}: rejected ${id}.`;
  const total = changeCount(run);
  const made =
    total === 0 ? "no differences" : `${plural(total, "change")} ${dryRun || status === "held" ? "to make" : "made"}`;
  const lines = [`${orgId}: ${progressInWords(run.progress)}; ${made}${dryRun ? " (dry run)" : ""}.`];
  for (const change of changes) lines.push(`  ${signOf(change)} ${printable(inWords(change))}`);
  if (total > changes.length) lines.push(`  … and ${plural(total - changes.length, "more change")}`);
  if (dryRun && tripsBrake) lines.push(`The brake would hold this run: ${brakeInWords(run)}.`);
  if (status === "held")
    lines.push(`Held: ${brakeInWords(run)}.`, `  muster reconcile --org ${orgId} --approve ${id}   (or --reject)`);
  return lines.join("\n");
}
