import type { OwnAction } from "../rules/roles.ts";
import { selectFrom } from "./bulk.ts";
import type { Db } from "./connect.ts";
import { actions } from "./schema/actions.ts";

export const ownActionsOf: (db: Db) => Promise<OwnAction[]> = selectFrom(actions, "order by name");
