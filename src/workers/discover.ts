import { trackingHealth } from "../db/state.ts";
import { withLease } from "../db/timers.ts";
import { orgsToReconcile } from "../sync/reconcile/execute.ts";
import { requestRun } from "../sync/reconcile/runs.ts";
import { requireWorkOS } from "../workos/client.ts";
import type { Job } from "./job.ts";

/** The scheduled reconcile: queues a run for every organization that WorkOS has. */
export const discover: Job = {
  name: "discover",
  concurrency: 1,
  async run(services) {
    const queueRuns = async () => {
      for await (const orgId of orgsToReconcile(services, requireWorkOS(services)))
        await requestRun(services, orgId, { urgent: false });
    };
    await withLease(services.db, "lease:discover", () => trackingHealth(services.db, "discover", queueRuns));
    return false;
  },
};
