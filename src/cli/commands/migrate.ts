import type { Command } from "commander";
import { plural } from "../../text.ts";
import { JSON_OPTION, operate } from "../operate.ts";
import { type OutputOptions, print } from "../output.ts";

export function addMigrateCommand(program: Command): void {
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
}
