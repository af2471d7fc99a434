import { Queue, Worker } from "bullmq";
import { Redis } from "ioredis";
import { type Backend, type JobData, type OnError, WORKER_OPTIONS } from "./backend.ts";

/** Rejects if Redis turns the URL down. A Redis that is merely away is not a wrong setting, and is waited for. */
export async function redisBackend(url: string, installationId: string, onError: OnError): Promise<Backend> {
  await checkCredentials(url);
  const connection = new Redis(url, { maxRetriesPerRequest: null, retryStrategy: () => 500, lazyConnect: true });
  connection.on("error", onError);
  const options = { connection, prefix: `muster:${installationId}` };
  return {
    queue: (name) =>
      new Queue<JobData>(name, { ...options, streams: { events: { maxLen: 100 } } }).on("error", onError),
    worker: (name, concurrency, process) =>
      new Worker<JobData>(name, process, { ...options, concurrency, ...WORKER_OPTIONS }).on("error", onError),
    disconnect: () => connection.disconnect(),
  };
}

async function checkCredentials(url: string): Promise<void> {
  const probe = new Redis(url, {
    lazyConnect: true,
    retryStrategy: () => null,
    connectTimeout: 2_000,
    commandTimeout: 2_000,
  });
  const errors: Error[] = [];
  probe.on("error", (error) => errors.push(error));
  await probe
    .connect()
    .then(() => probe.ping())
    .catch((error: Error) => errors.push(error));
  probe.disconnect();
  const refusal = errors.find(({ message }) => /^(NOAUTH|WRONGPASS|NOPERM|ERR)/.test(message));
  if (refusal) throw refusal;
}
