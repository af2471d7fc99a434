import { pino } from "pino";
import postgres from "postgres";
import { afterAll, beforeAll, inject } from "vitest";
import { openRuntime } from "../../src/cli/runtime.ts";
import { listen, runWorkers, secretsOf } from "../../src/cli/service.ts";
import { parseSettings } from "../../src/cli/settings.ts";
import { musterClient } from "./client.ts";
import { baseEnvironment } from "./processes.ts";
import { freshDatabase } from "./servers.ts";

export const redisUrl = inject("redisUrl") ?? undefined;
export const newDatabase = () => freshDatabase(inject("postgresUrl"));

/** For `describe.each`. */
export const BACKENDS = [["Postgres", { REDIS_URL: "" }], ...(redisUrl ? [["Redis", { REDIS_URL: redisUrl }]] : [])];

/** The real service in this process, on a database of its own. */
export async function startMuster(overrides = {}, { workers = true } = {}) {
  const DATABASE_URL = overrides.DATABASE_URL ?? (await newDatabase());
  const environment = { ...baseEnvironment, DATABASE_URL, REDIS_URL: redisUrl, ...overrides };
  const settings = parseSettings(environment);
  const runtime = await openRuntime(settings, pino({ level: process.env.TEST_LOG_LEVEL ?? "error" }));
  if (workers) runWorkers(runtime);
  const url = await listen(runtime, secretsOf(settings));
  const sql = postgres(DATABASE_URL, { max: 3, onnotice: () => {} });
  runtime.onClose(() => sql.end());
  return { ...musterClient(url), environment, runtime, services: runtime.services, sql, close: runtime.close };
}

/** Starts something before the file's or the block's tests, and closes it after them. */
export function use(start) {
  const started = {};
  beforeAll(async () => void Object.assign(started, await start()));
  afterAll(() => started.close?.());
  return started;
}

export const useMuster = (overrides, options) => use(() => startMuster(overrides, options));

/** Holds an organization's lock, as a slow batch would, until the function that it returns is called. */
export async function holdLock({ sql }, orgId) {
  const connection = await sql.reserve();
  await connection`begin`;
  await connection`select from muster.orgs where id = ${orgId} for no key update`;
  return async () => {
    await connection`commit`;
    connection.release();
  };
}

/** How many are in line for an organization's row. Other waits must not count: BullMQ on Postgres has its own. */
export async function lockWaiters({ sql }) {
  const waiting = await sql`
    select from pg_locks join pg_database on pg_database.oid = database
    where datname = current_database() and locktype = 'tuple' and relation = 'muster.orgs'::regclass`;
  return waiting.length;
}
