import type { Command } from "commander";

export function addOwnersCommand(_program: Command): void {}
