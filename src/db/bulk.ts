import { type Column, getTableColumns, getTableName, type SQL, sql } from "drizzle-orm";
import type { PgColumn, PgTable } from "drizzle-orm/pg-core";
import { type Db, query, STEADY } from "./connect.ts";
import { gather, read } from "./gather.ts";

// Many rows in one statement, for any table of the schema.

/**
 * `column = any(values)` in one parameter. The subquery hides the list's length from the planner, which otherwise
 * scans a whole table when its statistics predate a large first sync.
 */
export const among = (column: Column | SQL, values: readonly string[]): SQL =>
  sql`${column} = any((select ${sql.param(values)}::text[])::text[])`;

/** The same, for `query`. */
export const anyOf = (parameter: `$${number}`) => `any((select ${parameter}::text[])::text[])`;

/** Scopes a lookup by id to its organization without tempting the planner to walk the organization's index. */
export const ownedBy = (column: Column, orgId: string): SQL => sql`${column} is not distinct from ${orgId}`;

const fieldsOf = (table: PgTable) => Object.entries<Column>(getTableColumns(table));
const nameOf = (table: PgTable) => `muster.${getTableName(table)}`;
const quoted = ({ name }: Column) => `"${name}"`;

/** Makes a function that runs `select … from table <rest>`, and returns rows as Drizzle would. */
export function selectFrom<T extends PgTable>(table: T, rest: string) {
  const fields = fieldsOf(table);
  const text = `select ${fields.map(([name, column]) => `${quoted(column)} as "${name}"`).join(", ")} from ${nameOf(table)} ${rest}`;
  const decoded = fields.filter(([, column]) => column.dataType === "date" || column.getSQLType() === "bigint");
  return async (db: Db, ...values: (string | readonly string[])[]): Promise<T["$inferSelect"][]> => {
    const rows = await read<Record<string, unknown>>(db, text, values);
    for (const [name, column] of decoded) for (const row of rows) row[name] &&= column.mapFromDriverValue(row[name]);
    return rows as T["$inferSelect"][];
  };
}

/** Makes a function that fetches an organization's rows by any of some values of `by`. */
export function lookupBy<T extends PgTable & { orgId: PgColumn }>(table: T, by: PgColumn) {
  const hasOwnId = fieldsOf(table).some(([, column]) => column.primary);
  const select = selectFrom(
    table,
    `where org_id ${hasOwnId ? "is not distinct from" : "="} $1 and ${quoted(by)} = ${anyOf("$2")}`,
  );
  return async (db: Db, orgId: string, values: readonly string[]) =>
    values.length > 0 ? select(db, orgId, values) : [];
}

const SEPARATOR = "\x1f";
const isJoinable = (value: unknown) => typeof value === "string" && value !== "" && !value.includes(SEPARATOR);

/** Every row must have the same properties as the first. Returns how many were written. */
export async function insertRows<T extends PgTable>(
  db: Db,
  table: T,
  rows: readonly T["$inferInsert"][],
  onConflict = "",
): Promise<number> {
  const [first] = rows;
  if (!first) return 0;
  // A shared statement could not say whose rows it had skipped.
  if (onConflict === SKIP_REPEATS) return sendRows(db, table, rows, onConflict);
  return gather(db, `${nameOf(table)} ${Object.keys(first)} ${onConflict}`, rows, async (lists) => {
    await sendRows(db, table, lists.flat(), onConflict);
    return lists.map(({ length }) => length);
  });
}

/** Sends one parameter for each column, which Postgres reads four times as fast as the same rows in JSON. */
async function sendRows(db: Db, table: PgTable, rows: readonly Record<string, unknown>[], onConflict: string) {
  const [first = {}] = rows;
  const columns = fieldsOf(table)
    .filter(([name]) => name in first)
    .map(([name, column], index) => {
      const values = rows.map((row) => (row[name] === null ? null : column.mapToDriverValue(row[name])));
      const type = column.getSQLType().replace(' COLLATE "C"', "");
      // Joined text needs no escaping, so it is quickest. An array can hold anything.
      return values.every(isJoinable)
        ? {
            column,
            set: `string_to_table($${index + 1}::text collate "C", E'\\x1f')::${type}`,
            parameter: values.join(SEPARATOR),
          }
        : { column, set: `unnest($${index + 1}::${type}[])`, parameter: values };
    });
  const text = `insert into ${nameOf(table)} (${columns.map(({ column }) => quoted(column))}) select ${columns.map(({ set }) => set)} ${onConflict}`;
  return (
    await query(
      db,
      text,
      columns.map(({ parameter }) => parameter),
      STEADY,
    )
  ).count;
}

export const SKIP_REPEATS = "on conflict do nothing";

export function upsertRows<T extends PgTable>(
  db: Db,
  table: T,
  primaryKey: PgColumn[],
  rows: readonly T["$inferInsert"][],
) {
  const [first] = rows;
  if (!first) return Promise.resolve(0);
  const assignments = fieldsOf(table)
    .filter(([name, column]) => name in first && !primaryKey.some((key) => key.name === column.name))
    .map(([, column]) => `${quoted(column)} = excluded.${quoted(column)}`);
  return insertRows(db, table, rows, `on conflict (${primaryKey.map(quoted)}) do update set ${assignments}`);
}
