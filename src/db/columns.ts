import { customType, pgSchema, timestamp } from "drizzle-orm/pg-core";

/** Everything lives in its own schema, so Muster can share a database with the application. */
export const muster = pgSchema("muster");

/** Text that is compared byte by byte: quicker to index, and sorted alike on every server. */
export const key = customType<{ data: string }>({ dataType: () => 'text COLLATE "C"' });

/** Hexadecimal here, and half as many bytes in Postgres. */
export const digest = customType<{ data: string; driverData: Buffer | string }>({
  dataType: () => "bytea",
  toDriver: (hex) => `\\x${hex}`,
  fromDriver: (bytes) => bytes.toString("hex"),
});

export const instant = (name: string) => timestamp(name, { withTimezone: true, precision: 3 });
