import { jsonb, text } from "drizzle-orm/pg-core";
import type { MappableRole, OwnAction } from "../../rules/roles.ts";
import { key, muster } from "../columns.ts";

// What the application adds to the role table. It holds for every organization.

export const actions = muster.table("actions", {
  name: key("name").primaryKey(),
  roles: jsonb("roles").$type<OwnAction["roles"]>().notNull(),
  scope: text("scope").$type<OwnAction["scope"]>().notNull(),
});

export const roleAliases = muster.table("role_aliases", {
  slug: key("slug").primaryKey(),
  role: text("role").$type<MappableRole>().notNull(),
});
