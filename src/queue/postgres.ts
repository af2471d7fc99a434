import { createPostgresBackend, Queue, runMigrations, Worker } from "bullmq";
import pg from "pg";
import { type Backend, type OnError, WORKER_OPTIONS } from "./backend.ts";

const SCHEMA = "muster_queue";

/** A pool listens for errors only on idle clients. Without this, losing Postgres mid-query would end the process. */
class Client extends pg.Client {
  constructor(config?: pg.ClientConfig) {
    super(config);
    this.on("error", () => {});
  }
}

export async function postgresBackend(connectionString: string, onError: OnError): Promise<Backend> {
  const migrator = new Client({ connectionString });
  await migrator.connect();
  await runMigrations(migrator, SCHEMA).finally(() => migrator.end());

  const connection = { connectionString, schema: SCHEMA, Client, max: 2, connectionTimeoutMillis: 5_000 };
  return {
    queue: (name) => new Queue(name, { connection }, createPostgresBackend).on("error", onError),
    worker: (name, concurrency, process) =>
      new Worker(name, process, { connection, concurrency, ...WORKER_OPTIONS }, createPostgresBackend).on(
        "error",
        onError,
      ),
    disconnect: () => {},
  };
}
