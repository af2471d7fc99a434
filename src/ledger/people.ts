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
import { apply } from "./apply.ts";
import { type InHand, type Loaded, load } from "./load.ts";

/** What would have to change for these people. It only reads. */
export async function planPeople(db: Db, orgId: string, loaded: Loaded, causes: Causes) {
  const people = derive(loaded);
  const isOwner = (member?: Pick<Member, "role" | "status">) => member?.role === "owner" && member.status !== "removed";
  const touchesOwner = people.some(({ member, active, role }) => isOwner(member) || (active && role === "owner"));
  const otherOwners = touchesOwner ? (await ownersOf(db, orgId)).filter(({ id }) => !loaded.circleOf.has(id)) : [];
  const hasOtherOwner = otherOwners.some(({ status }) => status === "active");
  const hasOwnerNow = people.some(({ active, role }) => active && role === "owner");
  const suspended = otherOwners.filter(({ status }) => status === "suspended").map(({ id }) => id);
  return {
    ...plan(people, { ...loaded, orgId, hasOtherOwner }, causes, () => newId("user")),
    replacedOwnerIds: hasOwnerNow ? suspended : [],
  };
}

/** Load, derive, plan, apply: the one way in which anybody's status, role or teams change. */
export async function refreshKeys(scope: OrgTx, keys: string[], causes: Causes, inHand?: InHand): Promise<void> {
  const loaded = await load(scope.tx, scope.org, keys, inHand);
  const planned = await planPeople(scope.tx, scope.org.id, loaded, causes);
  await apply(scope, planned, loaded.circleOf);
  if (planned.replacedOwnerIds.length > 0) await refreshKeys(scope, planned.replacedOwnerIds, causes);
}

/** What one member should have and why, without changing anything. */
export async function deriveMember(db: Db, org: Pick<Org, "id" | "deletedAt">, userId: string) {
  const known = await load(db, org, [userId]);
  const derived = derive(known).find(({ member }) => member?.id === userId);
  return { ...found(derived, "member", userId), known };
}
