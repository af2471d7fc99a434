import { type Column, getTableColumns, type SQL, sql } from "drizzle-orm";
import type { PgColumn, PgTable } from "drizzle-orm/pg-core";
import type { Db } from "./connect.ts";

/**
 * `column = any(values)` in one parameter. The subquery hides the list's length from the planner, which otherwise
 * scans a whole table when its statistics predate a large first sync.
 */
export const among = (column: Column, values: readonly string[]): SQL =>
  sql`${column} = any((select ${sql.param(values)}::text[])::text[])`;

/** Scopes a lookup by id to its organization without tempting the planner to walk the organization's index. */
export const ownedBy = (column: Column, orgId: string): SQL => sql`${column} is not distinct from ${orgId}`;

const names = (columns: Column[]) => sql.raw(columns.map((column) => `"${column.name}"`).join(", "));

/**
 * An insert of many rows as one JSON parameter, which is several times quicker than a parameter for each value.
 * Every row must have the same properties as the first.
 */
export function insertOf<T extends PgTable>(table: T, rows: readonly T["$inferInsert"][]) {
  const fields = Object.entries<Column>(getTableColumns(table)).filter(([name]) => name in (rows[0] ?? {}));
  const columns = fields.map(([, column]) => column);
  const shape = sql.raw(fields.map(([name, column]) => `"${name}" ${column.getSQLType()}`).join(", "));
  const statement = sql`insert into ${table} (${names(columns)})
    select * from jsonb_to_recordset(${JSON.stringify(rows)}::jsonb) as given(${shape})`;
  return { columns, statement };
}

export async function insertRows<T extends PgTable>(db: Db, table: T, rows: readonly T["$inferInsert"][]) {
  if (rows.length > 0) await db.execute(insertOf(table, rows).statement);
}

export async function upsertRows<T extends PgTable>(
  db: Db,
  table: T,
  primaryKey: PgColumn[],
  rows: readonly T["$inferInsert"][],
) {
  if (rows.length === 0) return;
  const { columns, statement } = insertOf(table, rows);
  const assignments = columns
    .filter((column) => !primaryKey.some(({ name }) => name === column.name))
    .map(({ name }) => `"${name}" = excluded."${name}"`);
  await db.execute(
    sql`${statement} on conflict (${names(primaryKey)}) do update set ${sql.raw(assignments.join(", "))}`,
  );
}
