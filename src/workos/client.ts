import { setTimeout as sleep } from "node:timers/promises";
import { WorkOS } from "@workos-inc/node";
import type { Db } from "../db/connect.ts";
import { holdLine, takeTurn } from "../db/timers.ts";
import { Problem } from "../problem.ts";
import { toWorkOSError, WorkOSError } from "./errors.ts";

const TIMEOUT_MS = 10_000;
/** 40 a second, under WorkOS's limits of 100 a second in all and 50 a second for writes. */
const SPACING_MS = 25;
/** `/directory_users` allows 4 a second for each directory. */
const DIRECTORY_SPACING_MS = 275;
const [LINE, FAST_LINE] = ["pace", "pace:first"];
const LONGEST_HOLD_MS = 60_000;
const LONGEST_WAIT_FOR_ONE_TRY_MS = 3_000;

export interface WorkOSClient {
  sdk: WorkOS;
  /** Where all processes keep their place in line. */
  db: Db;
  signal: AbortSignal;
}

/** `once` when somebody is waiting, or the inbox will try again anyway. Those calls go ahead of a reconcile's. */
export type Patience = "once" | "retry";

export function createWorkOSClient(apiKey: string, url: URL, db: Db, signal: AbortSignal): WorkOSClient {
  const sdk = new WorkOS(apiKey, {
    apiHostname: url.hostname,
    https: url.protocol === "https:",
    port: url.port ? Number(url.port) : undefined,
    timeout: TIMEOUT_MS,
    // The SDK's own retries would not keep to the shared pace.
    maxRetries: 0,
  });
  return { sdk, db, signal };
}

export function requireWorkOS({ workos }: { workos: WorkOSClient | null }): WorkOSClient {
  if (workos) return workos;
  throw new Problem(503, "workos_not_configured", "This needs a call to WorkOS, and WORKOS_API_KEY is not set.");
}

export interface Call {
  /** Completes "while …" in an error. */
  doing: string;
  patience: Patience;
  /** Set for `/directory_users`, which has a limit of its own. */
  directoryId?: string;
}

function attemptsFor({ status }: WorkOSError): number {
  return status === 429 ? 7 : status === 408 ? 3 : 5;
}

export async function call<T>(client: WorkOSClient, options: Call, send: (sdk: WorkOS) => Promise<T>): Promise<T> {
  const { db, sdk, signal } = client;
  const { doing, patience, directoryId } = options;
  const directoryLine = directoryId && `pace:${directoryId}`;
  for (let attempt = 1; ; attempt++) {
    await (patience === "once" ? goFirst(db, doing) : waitInLine(client, LINE, SPACING_MS));
    if (directoryLine) await waitInLine(client, directoryLine, DIRECTORY_SPACING_MS);
    try {
      return await send(sdk);
    } catch (thrown) {
      const error = toWorkOSError(thrown, doing);
      const pauseMs = Math.min(error.retryAfterMs ?? 250 * 2 ** attempt, LONGEST_HOLD_MS);
      if (error.status === 429) {
        for (const line of directoryLine ? [directoryLine] : [LINE, FAST_LINE]) await holdLine(db, line, pauseMs);
      }
      if (patience === "once" || !error.passing || attempt >= attemptsFor(error)) throw error;
      await sleep(pauseMs, undefined, { signal });
    }
  }
}

async function waitInLine({ db, signal }: WorkOSClient, line: string, spacingMs: number): Promise<void> {
  await sleep(await takeTurn(db, line, spacingMs), undefined, { signal });
}

/** Waits only for others that go first. It uses up a turn in the ordinary line too, so that reconciles give way. */
async function goFirst(db: Db, doing: string): Promise<void> {
  const [waitMs] = await Promise.all([takeTurn(db, FAST_LINE, SPACING_MS), takeTurn(db, LINE, SPACING_MS)]);
  if (waitMs > LONGEST_WAIT_FOR_ONE_TRY_MS) {
    throw new WorkOSError(`WorkOS's rate limit was reached before ${doing}.`, 429);
  }
  await sleep(waitMs);
}
