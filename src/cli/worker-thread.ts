import { once } from "node:events";
import { parentPort, workerData } from "node:worker_threads";
import { createLog, openRuntime } from "./runtime.ts";
import { runWorkers } from "./service.ts";
import type { Settings } from "./settings.ts";

// The workers of `muster serve`. See `runWorkersInThread`.

if (!parentPort) throw new Error("This file is started by muster serve.");
const settings: Settings = workerData;
const stopped = once(parentPort, "message");
const log = createLog(settings.LOG_LEVEL, 1);
const runtime = await openRuntime(settings, log);
runWorkers(runtime);
parentPort.postMessage("working");

await stopped;
await runtime.close();
process.exit();
