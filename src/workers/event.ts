import { applyNextBatch } from "../sync/apply-events.ts";
import type { Job } from "./job.ts";

export const event: Job = { name: "event", concurrency: 4, run: applyNextBatch };
