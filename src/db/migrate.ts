import { fileURLToPath } from "node:url";
import { sql } from "drizzle-orm";
import { type MigrationMeta, readMigrationFiles } from "drizzle-orm/migrator";
import { PACKAGE_ROOT } from "../package.ts";
import type { Db } from "./connect.ts";

const OLDEST_POSTGRES = 15;

/** How the database stands to this release. One that a newer release has migrated is refused. */
export async function schemaState(db: Db): Promise<{ installed: boolean; missing: MigrationMeta[] }> {
  const known = readMigrationFiles({ migrationsFolder: fileURLToPath(new URL("migrations", PACKAGE_ROOT)) });
  const ledgers = await db.execute(sql`select from pg_tables where schemaname = 'muster' and tablename = 'migrations'`);
  if (ledgers.length === 0) return { installed: false, missing: known };
  const ledger = await db.execute<{ made_at: string }>(sql`select made_at from muster.migrations`);
  const applied = new Set(ledger.map((row) => Number(row.made_at)));
  const missing = known.filter((migration) => !applied.has(migration.folderMillis));
  if (applied.size > known.length - missing.length)
    throw new Error("a newer release of Muster has migrated it. Run that release, or restore a backup");
  return { installed: true, missing };
}

/**
 * Applies what is missing and returns how many that was. `db` may be a transaction, which then holds the lock until
 * it ends. Drizzle's own migrator reads its ledger before it opens a transaction, so two processes that start
 * together would both run the same migration.
 */
export function migrate(db: Db): Promise<number> {
  return db.transaction(async (tx) => {
    const [server] = await tx.execute<{ major: number }>(sql`
      select current_setting('server_version_num')::int / 10000 as major,
             pg_advisory_xact_lock(hashtext('muster:migrate'))`);
    if (!server || server.major < OLDEST_POSTGRES) {
      throw new Error(`Postgres ${OLDEST_POSTGRES} or later is needed, and this is ${server?.major}`);
    }
    const { installed, missing } = await schemaState(tx);
    if (!installed) await createLedger(tx);
    for (const migration of missing) {
      for (const statement of migration.sql) await tx.execute(sql.raw(statement));
      await tx.execute(sql`insert into muster.migrations values (${migration.folderMillis}, ${migration.hash})`);
    }
    return missing.length;
  });
}

/** `create schema if not exists` needs the right to create one even when it exists, so look first. */
async function createLedger(tx: Db): Promise<void> {
  const [role] = await tx.execute<{ name: string; hasSchema: boolean; mayCreate: boolean }>(sql`
    select quote_ident(current_user) as name, exists (select from pg_namespace where nspname = 'muster') as "hasSchema",
      has_database_privilege(current_database(), 'create') as "mayCreate"`);
  if (!role?.hasSchema) {
    if (!role?.mayCreate)
      throw new Error(
        `its role may not create a schema. Run "create schema muster authorization ${role?.name}" for it`,
      );
    await tx.execute(sql`create schema muster`);
  }
  await tx.execute(sql`create table muster.migrations (made_at bigint primary key, hash text not null)`);
}
