import { existsSync, linkSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { randomText } from "../../ids.ts";

export type SecretName = "webhook-secret" | "operator-token" | "postgres-password";

/** A secret that is made on first use and kept in the data folder, for its owner only. */
export function keptSecret(dataDir: string, name: SecretName): string {
  const path = join(dataDir, name);
  if (!existsSync(path)) {
    mkdirSync(dataDir, { recursive: true, mode: 0o700 });
    // Linking is atomic and never overwrites, so neither a crash nor a second process can leave half a secret.
    const draft = `${path}.${process.pid}`;
    writeFileSync(draft, `${randomText(40)}\n`, { mode: 0o600, flush: true });
    try {
      linkSync(draft, path);
    } catch (error) {
      if (!existsSync(path)) throw error;
    } finally {
      rmSync(draft);
    }
  }
  return readFileSync(path, "utf8").trim();
}
