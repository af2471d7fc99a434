import { setTimeout as sleep } from "node:timers/promises";
import { Queue, Worker } from "bullmq";
import { Cluster, Redis } from "ioredis";
import { type Backend, type JobData, type OnError, WORKER_OPTIONS } from "./backend.ts";
import { type Finding, probeRedis, tlsOf } from "./redis-probe.ts";

const RETRY_MS = 500;
/** Longer than a worker ever waits for a job. A primary that vanishes does not close its connections. */
const SILENCE_MS = 12_000;
/** After a failover, only a new connection finds the new primary. For the rest, reconnecting spaces the attempts out. */
const CANNOT_SERVE = /READONLY|UNBLOCKED|MASTERDOWN|NOREPLICAS|MISCONF|NOPERM|OOM|^BUSY/;

function connectTo(url: string, mode: Finding["mode"]): Redis | Cluster {
  const common = { ...tlsOf(url), maxRetriesPerRequest: null, socketTimeout: SILENCE_MS, connectTimeout: 3_000 };
  const single = new Redis(url, {
    ...common,
    lazyConnect: true,
    retryStrategy: () => RETRY_MS,
    reconnectOnError: ({ message }) => CANNOT_SERVE.test(message),
  });
  // Each command that fails asks for the reconnection anew, and adds a listener for it.
  if (mode === "single") return single.on("connect", () => single.stream.setMaxListeners(0));
  const { host, port, username, password } = single.options;
  return new Cluster([{ host, port }], {
    redisOptions: { ...common, username, password },
    lazyConnect: true,
    clusterRetryStrategy: () => RETRY_MS,
    // The name is kept, not resolved once: its address may change.
    dnsLookup: (name, found) => found(null, name),
  });
}

/** Rejects if Redis turns the URL down. A Redis that is merely away is not a wrong setting, and is waited for. */
export async function redisBackend(url: string, installationId: string, onError: OnError): Promise<Backend> {
  // The braces keep all keys in one slot of a cluster, as BullMQ's scripts need.
  const prefix = `muster:{${installationId}}`;
  const first = await probeRedis(url, prefix);
  if (first.fault) throw new Error(first.fault);

  let disconnected = false;
  /** Only the server can say whether it is a cluster, so there is no client until it has answered. */
  async function whenThere(): Promise<Redis | Cluster | null> {
    for (let found = first; !disconnected; found = await probeRedis(url, prefix)) {
      if (found.mode) return connectTo(url, found.mode).on("error", onError);
      onError(new Error(found.fault ?? "Redis cannot be reached"));
      await sleep(RETRY_MS, undefined, { ref: false });
    }
    return null;
  }
  const connecting = whenThere();

  function later<T extends { close(): Promise<void> }>(open: (connection: Redis | Cluster) => T) {
    let [opened, closed]: [T | null, boolean] = [null, false];
    const ready = connecting.then((connection) => {
      if (connection && !closed) opened = open(connection);
      return opened;
    });
    async function close() {
      closed = true;
      await opened?.close();
    }
    return { ready, close };
  }

  return {
    queue(name) {
      const { ready, close } = later((connection) =>
        new Queue<JobData>(name, { connection, prefix, streams: { events: { maxLen: 100 } } }).on("error", onError),
      );
      return { addBulk: async (jobs) => (await ready)?.addBulk(jobs), close };
    },
    worker: (name, concurrency, process) =>
      later((connection) =>
        new Worker<JobData>(name, process, { connection, prefix, concurrency, ...WORKER_OPTIONS }).on("error", onError),
      ),
    disconnect() {
      disconnected = true;
      connecting.then((connection) => connection?.disconnect());
    },
  };
}
