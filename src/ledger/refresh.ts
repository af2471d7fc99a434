import type { OrgTx } from "../db/org-transaction.ts";
import type { Causes } from "../rules/causes.ts";
import { type Affected, keysOfAffected } from "./affected.ts";
import { refreshKeys } from "./people.ts";

const NO_CAUSES: Causes = new Map();

/** Brings everyone who may be affected up to date. */
export async function refresh(scope: OrgTx, affected: Affected, causes = NO_CAUSES): Promise<void> {
  for await (const keys of keysOfAffected(scope, affected)) await refreshKeys(scope, keys, causes, affected.inHand);
}
