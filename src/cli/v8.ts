import { setFlagsFromString } from "node:v8";

/** Each was measured with `npm run bench`. Threads that start afterwards get them too. */
export function tuneV8(): void {
  // Requests wait for their commit, so V8 takes them to be long-lived: it allocates them in the old generation, and
  // grows the young one. Left to do so it costs a fifth of the throughput and over 100 MB.
  setFlagsFromString("--no-allocation-site-pretenuring");
  setFlagsFromString("--semi-space-growth-factor=1");
  setFlagsFromString("--min-semi-space-size=16");
  // In a burst, the top-tier compiler takes a share of the cores for code that is only warm. Older V8 lacks the flag.
  if (Number.parseInt(process.versions.v8, 10) >= 12) setFlagsFromString("--invocation-count-for-turbofan=30000");
}
