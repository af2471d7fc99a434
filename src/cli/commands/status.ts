import type { Command } from "commander";
import { oldestHeldRuns, type SyncStatus, syncStatus } from "../../sync/status.ts";
import { duration } from "../../text.ts";
import { JSON_OPTION, operate, READ_ONLY } from "../operate.ts";
import { type OutputOptions, print, table } from "../output.ts";

/** Longer than a restart takes. */
const UNATTENDED_SECONDS = 60;

function needsAPerson(status: SyncStatus): boolean {
  const { queueAway, failed, heldRuns, brokenDirectories, pollError, reconcileError } = status;
  const isUnattended = !status.workersUp && status.oldestPendingSeconds > UNATTENDED_SECONDS;
  return [queueAway, isUnattended, failed, heldRuns, brokenDirectories, pollError, reconcileError].some(Boolean);
}

function queueInWords({ queueAway, workersUp }: SyncStatus): string[] {
  if (queueAway) return ["away", "work is taken straight from Postgres; the workers' log says why"];
  return [workersUp ? "working" : "not known"];
}

export function addStatusCommand(program: Command): void {
  program
    .command("status")
    .description("show how syncing is going")
    .option(...JSON_OPTION)
    .option("--check", "exit 1 if something needs a person")
    .action((options: OutputOptions & { check?: boolean }) =>
      operate(async ({ services }) => {
        const [status, held] = await Promise.all([syncStatus(services.db), oldestHeldRuns(services.db)]);
        const { pending, failed, heldRuns, pollError, reconcileError } = status;
        const ago = (seconds: number | null) => (seconds === null ? "never" : `${duration(seconds)} ago`);
        const rows = [
          ["Workers", status.workersUp ? "up" : "down", status.workersUp ? "" : "muster serve, or muster worker"],
          ["Queue", ...queueInWords(status)],
          ["Pending events", pending, pending > 0 ? `the oldest for ${duration(status.oldestPendingSeconds)}` : ""],
          ["Pending write-backs", status.pendingWriteBacks],
          ["Pending deliveries", status.pendingDeliveries],
          ["Failed", failed, failed > 0 ? "muster events list --status failed" : ""],
          [
            "Held runs",
            heldRuns,
            heldRuns > 0 ? "read each on the console's Sync page, then approve or --reject it:" : "",
          ],
          ...held.map(({ id, orgId }) => ["", "", `muster reconcile --org ${orgId} --approve ${id}`]),
          ["Broken directories", status.brokenDirectories],
          [
            "Organizations with no owner",
            status.orgsNeedingOwner,
            status.orgsNeedingOwner > 0 ? "muster owners --dry-run" : "",
          ],
          ["Last good poll", ago(status.pollAgeSeconds), pollError ?? ""],
          ["Last good reconcile", ago(status.reconcileAgeSeconds), reconcileError ?? ""],
          ...status.slugsWithoutAlias.map((slug) => [
            "Role slug with no alias",
            slug,
            `it counts as member; PUT /api/admin/role-aliases/${slug}`,
          ]),
          ...status.keysKnownToLeavers.map(({ orgId, id, name }) => [
            "Key known to a leaver",
            name,
            `muster key revoke ${orgId} ${id}, or muster key adopt to keep it`,
          ]),
        ];
        print(options, status, table(rows));
        if (options.check && needsAPerson(status)) process.exitCode = 1;
      }, READ_ONLY),
    );
}
