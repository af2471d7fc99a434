import type { Db } from "../db/connect.ts";
import { type Action, covers } from "../rules/roles.ts";
import { authorize, forbidden } from "./authorize.ts";
import type { Caller } from "./caller.ts";
import { callerOfKey, callerOfServiceKey } from "./key-callers.ts";
import { lookUp } from "./subjects.ts";

export async function callerOfMember(db: Db, orgId: string, userId: string, cause: string): Promise<Caller> {
  const { subject } = await lookUp(db, { orgId, userId });
  if (subject?.status !== "active") throw forbidden("You are not an active member of this organization.");
  return { orgId, role: subject.role, actor: { type: "user", id: subject.userId }, cause, subject };
}

function readAgain(db: Db, caller: Caller): Promise<Caller> | Caller {
  const { orgId, actor, cause, subject, key } = caller;
  if (subject) return callerOfMember(db, orgId, subject.userId, cause);
  if (!key) return caller;
  return actor.type === "service" ? callerOfServiceKey(db, key.hash, orgId, cause) : callerOfKey(db, key.hash, cause);
}

/**
 * Lets a caller in to a route or page. A call may then wait, for its body or for the organization's lock, while its
 * caller is removed or demoted. So a change asks again once it has the lock, through `confirm`.
 */
export async function admit(db: Db, caller: Caller, action: Action): Promise<Caller> {
  await authorize(db, caller, action);
  async function confirm(tx: Db) {
    const present = await readAgain(tx, caller);
    if (!covers(present.role, caller.role)) throw forbidden(`Your role has just been changed to ${present.role}.`);
    await authorize(tx, present, action);
  }
  return { ...caller, confirm };
}
