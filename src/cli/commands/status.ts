import type { Command } from "commander";
import { syncStatus } from "../../sync/status.ts";
import { JSON_OPTION, operate } from "../operate.ts";
import { type OutputOptions, plural, print, table } from "../output.ts";

export function addStatusCommands(program: Command): void {
  program
    .command("migrate")
    .description("bring the database's schema up to date")
    .option(...JSON_OPTION)
    .action((options: OutputOptions) =>
      operate(async ({ migrationsApplied: applied }) => {
        print(
          options,
          { applied },
          applied > 0 ? `Applied ${plural(applied, "migration")}.` : "The schema is up to date.",
        );
      }),
    );

  program
    .command("status")
    .description("show how syncing is going")
    .option(...JSON_OPTION)
    .option("--check", "exit 1 if something needs a person")
    .action((options: OutputOptions & { check?: boolean }) =>
      operate(async ({ services }) => {
        const status = await syncStatus(services.db);
        const rows = [
          [
            "Pending events",
            status.pending,
            status.pending > 0 ? `the oldest for ${Math.round(status.oldestPendingSeconds)} s` : "",
          ],
          ["Failed", status.failed, status.failed > 0 ? "muster events list --status failed" : ""],
        ];
        print(options, status, table(rows));
        if (options.check && status.failed > 0) process.exitCode = 1;
      }),
    );
}
