import type { PgDatabase } from "drizzle-orm/pg-core";
import { drizzle, type PostgresJsQueryResultHKT } from "drizzle-orm/postgres-js";
import postgres from "postgres";

/** A pool or a transaction. */
export type Db = PgDatabase<PostgresJsQueryResultHKT>;

export interface Pool {
  db: Db;
  close(): Promise<void>;
}

/** Postgres's type for "work it out from the query". */
const UNKNOWN = 705;
const SMALL_PARAMETER = 4096;
const SMALL_LIST = 100;

// Every query here is meant to use an index. A plan that is kept from when a table was empty would otherwise scan it.
const DIRECT_SETTINGS = { enable_seqscan: "off", jit: "off" };

/** A pooler makes up the process id that it gives its clients. */
async function isBehindPooler(url: string): Promise<boolean> {
  const probe = postgres(url, { max: 1, prepare: false, fetch_types: false, connect_timeout: 3 });
  const rows = await probe`select pg_backend_pid() as pid`.finally(() => probe.end({ timeout: 0 }));
  return rows[0]?.pid !== rows.state.pid;
}

export async function connect(
  url: string,
  { size, timeoutSeconds }: { size: number; timeoutSeconds: number },
): Promise<Pool> {
  // Neither named statements nor start-up settings survive a transaction-pooling PgBouncer.
  const isDirect = !(await isBehindPooler(url));
  const client = postgres(url, {
    max: size,
    prepare: isDirect,
    connect_timeout: 3,
    queue_timeout: Math.min(timeoutSeconds, 30),
    query_timeout: timeoutSeconds,
    // The default grows to 20 s, during which a Postgres that is back would still look away.
    backoff: () => 0.2,
    onnotice: () => {},
    connection: { application_name: "muster", ...(isDirect && DIRECT_SETTINGS) },
  });
  return { db: drizzle(tuned(client)), close: () => client.end({ timeout: 5 }) };
}

const isSmall = (value: unknown) =>
  Array.isArray(value) ? value.length <= SMALL_LIST : typeof value !== "string" || value.length <= SMALL_PARAMETER;

/** Marks a statement to be prepared. Postgres may then keep one plan for all values, so it must suit them all. */
export const HOT = "/* hot */ ";

/**
 * Changes how Drizzle's queries are sent. Parameters are typed `unknown`, which spares a round trip to describe them.
 * Hot statements are prepared, since planning is most of their cost, unless they are large enough to be worth a plan.
 */
function tuned<Sql extends postgres.Sql | postgres.TransactionSql>(sql: Sql): Sql {
  const nested = (method: "begin" | "savepoint") => (work: (tx: postgres.TransactionSql) => unknown) =>
    (sql as postgres.TransactionSql)[method]((tx) => work(tuned(tx)));
  function unsafe(text: string, values: unknown[] = []) {
    const parameters = values.map((value) => sql.typed(value, UNKNOWN));
    return sql.unsafe(text, parameters, { prepare: text.startsWith(HOT) && values.every(isSmall) });
  }
  return { ...sql, unsafe, begin: nested("begin"), savepoint: nested("savepoint") };
}

/** For statements that run with every batch. Drizzle takes about as long to build a query as Postgres does to run it. */
export function query<Row = never>(db: Db, text: string, values: unknown[] = []) {
  const prepared = db._.session.prepareQuery({ sql: HOT + text, params: values }, undefined, undefined, false);
  return prepared.execute() as Promise<Row[] & { count: number }>;
}
