import type { Db } from "../db/connect.ts";
import { ownersOf } from "../db/members.ts";
import type { OrgTx } from "../db/org-transaction.ts";
import type { Member } from "../db/schema/members.ts";
import type { Org } from "../db/schema/orgs.ts";
import { newId } from "../ids.ts";
import { found } from "../problem.ts";
import type { Causes } from "../rules/causes.ts";
import { derive } from "../rules/derive.ts";
import { plan } from "../rules/plan.ts";
import { type Affected, keysOfAffected } from "./affected.ts";
import { apply } from "./apply.ts";
import { type InHand, load } from "./load.ts";

const NO_CAUSES: Causes = new Map();

/** Load, derive, plan, apply: the one way in which anybody's status, role or teams change. */
export async function refresh(scope: OrgTx, affected: Affected, causes = NO_CAUSES): Promise<void> {
  for await (const keys of keysOfAffected(scope, affected)) await refreshKeys(scope, keys, causes, affected.inHand);
}

async function refreshKeys(scope: OrgTx, keys: string[], causes: Causes, inHand?: InHand): Promise<void> {
  const { tx, org } = scope;
  const loaded = await load(tx, org, keys, inHand);
  const people = derive(loaded);

  const isOwner = (member?: Member) => member?.role === "owner" && member.status !== "removed";
  const touchesOwner = people.some(({ member, active, role }) => isOwner(member) || (active && role === "owner"));
  const otherOwners = touchesOwner ? (await ownersOf(tx, org.id)).filter(({ id }) => !loaded.circleOf.has(id)) : [];
  const hasOtherOwner = otherOwners.some(({ status }) => status === "active");

  const stored = { ...loaded, orgId: org.id, hasOtherOwner };
  await apply(
    scope,
    plan(people, stored, causes, () => newId("user")),
    loaded.circleOf,
  );

  const suspended = otherOwners.filter(({ status }) => status === "suspended").map(({ id }) => id);
  const hasOwnerNow = people.some(({ active, role }) => active && role === "owner");
  if (hasOwnerNow && suspended.length > 0) await refreshKeys(scope, suspended, causes);
}

/** What one member should have and why, without changing anything. */
export async function deriveMember(db: Db, org: Pick<Org, "id" | "deletedAt">, userId: string) {
  const known = await load(db, org, [userId]);
  const derived = derive(known).find(({ member }) => member?.id === userId);
  return { ...found(derived, "member", userId), known };
}
