import { rmSync } from "node:fs";
import postgres from "postgres";
import { onTestFinished } from "vitest";
import { scratchFolder } from "./servers.ts";

// Things that last until the test that made them has finished.

export function folder() {
  const path = scratchFolder();
  onTestFinished(() => rmSync(path, { recursive: true, force: true }));
  return path;
}

const until = (end) => async (starting) => {
  const started = await starting;
  onTestFinished(() => end(started));
  return started;
};

export const closing = until((it) => it.close());
export const stopping = until((server) => server.stop());
export const running = until((process) => process.kill());

export function sqlOn(url) {
  const sql = postgres(url, { max: 1, onnotice: () => {} });
  onTestFinished(() => sql.end());
  return sql;
}
