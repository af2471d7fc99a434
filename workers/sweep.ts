import { orgsWithDueWork } from "../src/inbox/claim.ts";
import type { Job } from "./job.ts";

/** Queues a job for all that is due. It reads only Postgres, so a wiped Redis costs a second or two and nothing else. */
export const sweep: Job = {
  name: "sweep",
  concurrency: 1,
  async run({ db, jobs }) {
    for (const { kind, orgId, urgent } of await orgsWithDueWork(db)) jobs.wake(kind, orgId, { urgent, swept: true });
    return false;
  },
};
