import { createPostgresBackend, type JobsOptions, Queue, Worker } from "bullmq";
import { Redis } from "ioredis";

export interface JobData {
  orgId: string;
}

export interface JobQueue {
  addBulk(jobs: { name: string; data: JobData; opts: JobsOptions }[]): Promise<unknown>;
  close(): Promise<void>;
}

export interface JobWorker {
  close(force?: boolean): Promise<void>;
}

/** BullMQ on Redis or on Postgres. */
export interface Backend {
  queue(name: string): JobQueue;
  worker(name: string, concurrency: number, process: (job: { data: JobData }) => Promise<void>): JobWorker;
  disconnect(): void;
}

type OnError = (error: Error) => void;

// A dead worker's job is handed on within seconds. Doing a job twice is harmless, so a short lock costs nothing.
const WORKER_OPTIONS = { lockDuration: 10_000, stalledInterval: 5_000, maxStalledCount: 10 };
const QUEUE_OPTIONS = { streams: { events: { maxLen: 100 } } };

export function redisBackend(url: string, installationId: string, onError: OnError): Backend {
  const prefix = `muster:${installationId}`;
  const connection = new Redis(url, { maxRetriesPerRequest: null, retryStrategy: () => 500, lazyConnect: true });
  connection.on("error", onError);
  return {
    queue: (name) => new Queue<JobData>(name, { connection, prefix, ...QUEUE_OPTIONS }).on("error", onError),
    worker: (name, concurrency, process) =>
      new Worker<JobData>(name, process, { connection, prefix, concurrency, runRetryDelay: 500, ...WORKER_OPTIONS }).on(
        "error",
        onError,
      ),
    disconnect: () => connection.disconnect(),
  };
}

export function postgresBackend(connectionString: string, onError: OnError): Backend {
  const connection = {
    connectionString,
    schema: "muster_queue",
    migrate: true,
    max: 2,
    connectionTimeoutMillis: 5_000,
  };
  return {
    queue: (name) => new Queue(name, { connection }, createPostgresBackend).on("error", onError),
    worker: (name, concurrency, process) =>
      new Worker(
        name,
        process,
        { connection, concurrency, runRetryDelay: 500, ...WORKER_OPTIONS },
        createPostgresBackend,
      ).on("error", onError),
    disconnect: () => {},
  };
}

/** Why Redis turns this URL down, or null. A Redis that is merely away is not a wrong setting. */
export async function redisRefusal(url: string): Promise<string | null> {
  const probe = new Redis(url, {
    lazyConnect: true,
    retryStrategy: () => null,
    connectTimeout: 2_000,
    commandTimeout: 2_000,
  });
  let refusal: string | null = null;
  const note = (error: Error) => {
    if (/^(NOAUTH|WRONGPASS|NOPERM|ERR)/.test(error.message)) refusal ??= error.message;
  };
  probe.on("error", note);
  await probe
    .connect()
    .then(() => probe.ping())
    .catch(note);
  probe.disconnect();
  return refusal;
}
