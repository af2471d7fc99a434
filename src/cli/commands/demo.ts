import type { Command } from "commander";
import { parseSettings } from "../settings.ts";

export function addDemoCommand(program: Command): void {
  program
    .command("demo")
    .description("run the real service against WorkOS's emulator, on throwaway data")
    .option("--once", "exit when the story is over, non-zero if the state is wrong")
    .action(async ({ once = false }: { once?: boolean }) => {
      // Loaded here, so that no other command pays for the emulator.
      const { runDemo } = await import("../demo/run.ts");
      // No other setting is read: the demo must never touch a real database or WorkOS.
      await runDemo({ once, port: parseSettings({ PORT: process.env.PORT ?? "0" }).PORT });
    });
}
