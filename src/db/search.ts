import { type Column, sql } from "drizzle-orm";

export const containing = (column: Column, text: string) => sql`strpos(lower(${column}), lower(${text})) > 0`;
