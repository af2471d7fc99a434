import { fileURLToPath } from "node:url";
import { sql } from "drizzle-orm";
import { readMigrationFiles } from "drizzle-orm/migrator";
import { PACKAGE_ROOT } from "../package.ts";
import type { Db } from "./connect.ts";

const OLDEST_POSTGRES = 15;

/**
 * Applies what is missing and returns how many that was. Drizzle's own migrator reads its ledger before it opens
 * a transaction, so two processes that start together would both run the same migration.
 */
export async function migrate(db: Db): Promise<number> {
  const migrations = readMigrationFiles({ migrationsFolder: fileURLToPath(new URL("migrations", PACKAGE_ROOT)) });
  return db.transaction(async (tx) => {
    const [server] = await tx.execute<{ major: number }>(sql`
      select current_setting('server_version_num')::int / 10000 as major,
             pg_advisory_xact_lock(hashtext('muster:migrate'))`);
    if (!server || server.major < OLDEST_POSTGRES) {
      throw new Error(`Postgres ${OLDEST_POSTGRES} or later is needed, and this is ${server?.major}`);
    }
    await tx.execute(sql`create schema if not exists muster`);
    await tx.execute(
      sql`create table if not exists muster.migrations (made_at bigint primary key, hash text not null)`,
    );
    const ledger = await tx.execute<{ made_at: string }>(sql`select made_at from muster.migrations`);
    const applied = new Set(ledger.map((row) => Number(row.made_at)));
    const missing = migrations.filter((migration) => !applied.has(migration.folderMillis));
    for (const migration of missing) {
      for (const statement of migration.sql) await tx.execute(sql.raw(statement));
      await tx.execute(sql`insert into muster.migrations values (${migration.folderMillis}, ${migration.hash})`);
    }
    return missing.length;
  });
}
