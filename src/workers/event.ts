import { MANY_ORGS } from "../inbox/store.ts";
import { applyNextBatch } from "../sync/apply-events.ts";
import { applyTogether } from "../sync/apply-together.ts";
import type { Job } from "./job.ts";

export const event: Job = {
  name: "event",
  concurrency: 4,
  run: (services, orgId) =>
    orgId === MANY_ORGS ? applyTogether(services).then(() => false) : applyNextBatch(services, orgId),
};
