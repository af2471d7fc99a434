import type { Command } from "commander";

export function addMemberCommands(_program: Command): void {}
