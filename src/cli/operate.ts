import { operatorIn } from "../access/caller.ts";
import type { Page } from "../db/paging.ts";
import { newId } from "../ids.ts";
import { createLog, openRuntime, type Runtime, type RuntimeOptions } from "./runtime.ts";
import { stopSignal } from "./service.ts";
import { readSettings } from "./settings.ts";

export const JSON_OPTION = ["--json", "print JSON, for programs"] as const;

/** For a verb that only reads. In the wrong folder or database it says so, instead of reporting on a new, empty one. */
export const READ_ONLY: RuntimeOptions = { schema: "current" };

/** Runs one of the operator's verbs straight against the database, whether or not a server is up. */
export async function operate(work: (runtime: Runtime) => Promise<void>, options: RuntimeOptions = {}): Promise<void> {
  const settings = readSettings();
  const interrupted = stopSignal();
  const log = createLog(settings.LOG_LEVEL === "debug" ? "debug" : "error", 2);
  const runtime = await openRuntime(settings, log, options);
  try {
    await Promise.race([work(runtime), interrupted.then(() => Promise.reject(new Error("Interrupted.")))]);
  } finally {
    await runtime.close();
  }
}

export const operatorFor = (orgId: string) => operatorIn(orgId.trim(), newId("cli"));

export async function everyPage<T>(read: (page: { cursor: string | undefined; limit: number }) => Promise<Page<T>>) {
  const all: T[] = [];
  for (let cursor: string | undefined; ; ) {
    const page = await read({ cursor, limit: 1000 });
    all.push(...page.data);
    if (page.nextCursor === null) return all;
    cursor = page.nextCursor;
  }
}
