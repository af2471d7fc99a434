import { pollEvents } from "../sync/poll.ts";
import { requireWorkOS } from "../workos/client.ts";
import type { Job } from "./job.ts";

export const poll: Job = {
  name: "poll",
  concurrency: 1,
  run: (services, _, { reconcileHours }) =>
    pollEvents(services, requireWorkOS(services), { reconciles: reconcileHours > 0 }),
};
