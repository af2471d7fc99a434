import { jsonb, primaryKey, text } from "drizzle-orm/pg-core";
import type { Origin } from "../../rules/entries.ts";
import { instant, key, muster } from "../columns.ts";

/** Named moments that all processes share: when the next call may go out, a schedule is due, or a lease ends. */
export const timers = muster.table("timers", {
  name: key("name").primaryKey(),
  at: instant("at").notNull(),
  holder: text("holder"),
});

/** Who asked WorkOS for something, noted beforehand because its webhook may be applied before the call returns. */
export const intents = muster.table(
  "intents",
  {
    orgId: key("org_id").notNull(),
    key: key("key").notNull(),
    origin: jsonb("origin").$type<Origin>().notNull(),
    at: instant("at").notNull().defaultNow(),
  },
  (t) => [primaryKey({ columns: [t.orgId, t.key] })],
);
