import type { MappableRole } from "../rules/roles.ts";
import { selectFrom } from "./bulk.ts";
import type { Db } from "./connect.ts";
import { roleAliases } from "./schema/actions.ts";

const allAliases = selectFrom(roleAliases, "order by slug");

export async function roleAliasesOf(db: Db): Promise<Map<string, MappableRole>> {
  return new Map((await allAliases(db)).map(({ slug, role }) => [slug, role]));
}
