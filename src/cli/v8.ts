import { PerformanceObserver } from "node:perf_hooks";
import { getHeapSpaceStatistics, setFlagsFromString } from "node:v8";

const SEMI_SPACE_MB = 16;

/**
 * The main thread started before these flags, so a quiet minute shrinks its young generation to 1 MB. Held there, a
 * burst spends a quarter of its time collecting. So it may grow by just the factor that brings it back.
 */
function holdYoungGeneration(): void {
  let factor = 0;
  function adjust() {
    const young = getHeapSpaceStatistics().find(({ space_name }) => space_name === "new_space");
    const bytes = young ? young.space_used_size + young.space_available_size : 0;
    const wanted = bytes > 0 ? Math.max(1, Math.floor((SEMI_SPACE_MB * 2 ** 20) / bytes)) : 1;
    if (wanted !== factor) setFlagsFromString(`--semi-space-growth-factor=${wanted}`);
    factor = wanted;
  }
  adjust();
  new PerformanceObserver(adjust).observe({ entryTypes: ["gc"] });
}

/** Each was measured with `npm run bench`. Threads that start afterwards get them too. */
export function tuneV8(): void {
  // Requests wait for their commit, so V8 takes them to be long-lived: it allocates them in the old generation, and
  // grows the young one. Left to do so it costs a fifth of the throughput and over 100 MB.
  setFlagsFromString("--no-allocation-site-pretenuring");
  setFlagsFromString(`--min-semi-space-size=${SEMI_SPACE_MB}`);
  holdYoungGeneration();
  // In a burst, the top-tier compiler takes a share of the cores for code that is only warm. Older V8 lacks the flag.
  if (Number.parseInt(process.versions.v8, 10) >= 12) setFlagsFromString("--invocation-count-for-turbofan=30000");
}
