import { primaryKey } from "drizzle-orm/pg-core";
import { key, muster } from "../columns.ts";

/** Members who have been given a link to WorkOS's Admin Portal, by the id that WorkOS can revoke their links by. */
export const portalUsers = muster.table(
  "portal_users",
  { orgId: key("org_id").notNull(), userId: key("user_id").notNull() },
  (t) => [primaryKey({ columns: [t.orgId, t.userId] })],
);
