import type { Logger } from "pino";
import type { Db } from "./db/connect.ts";
import type { Jobs } from "./queue/jobs.ts";
import type { WorkOSClient } from "./workos/client.ts";

/** What a running process is connected to. Made once, in `cli/`. */
export interface Services {
  db: Db;
  jobs: Jobs;
  log: Logger;
  /** Null without `WORKOS_API_KEY`. */
  workos: WorkOSClient | null;
  /** Whether lost and regained access is carried through to WorkOS. */
  writeBack: boolean;
  /** Aborted when the process is asked to stop. */
  stopping: AbortSignal;
}
