import type { Command } from "commander";

export function addServiceKeyCommands(_program: Command): void {}
