import type { PgDatabase } from "drizzle-orm/pg-core";
import { drizzle, type PostgresJsQueryResultHKT } from "drizzle-orm/postgres-js";
import postgres from "postgres";

/** A pool or a transaction. */
export type Db = PgDatabase<PostgresJsQueryResultHKT>;

export interface Pool {
  db: Db;
  close(): Promise<void>;
}

export function connect(url: string, { size, timeoutSeconds }: { size: number; timeoutSeconds: number }): Pool {
  const client = postgres(url, {
    max: size,
    // Named statements do not survive a transaction-pooling PgBouncer.
    prepare: false,
    connect_timeout: 3,
    queue_timeout: Math.min(timeoutSeconds, 30),
    query_timeout: timeoutSeconds,
    // The default grows to 20 s, during which a Postgres that is back would still look away.
    backoff: () => 0.2,
    onnotice: () => {},
    connection: { application_name: "muster" },
  });
  return { db: drizzle(client), close: () => client.end({ timeout: 5 }) };
}
