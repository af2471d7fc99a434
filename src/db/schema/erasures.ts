import { primaryKey } from "drizzle-orm/pg-core";
import { instant, key, muster } from "../columns.ts";

/** What must not come back: the ids of erased members and of their sources, and the stand-ins of their addresses. */
export const erasures = muster.table(
  "erasures",
  { key: key("key").notNull(), orgId: key("org_id").notNull(), at: instant("at").notNull() },
  (t) => [primaryKey({ columns: [t.key, t.orgId] })],
);
