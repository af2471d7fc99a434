import { timingSafeEqual } from "node:crypto";
import { OPERATOR } from "../audit/entries.ts";
import type { Acting } from "../db/org-transaction.ts";
import { sha256 } from "../ids.ts";
import { type Action, type Role, reachOf } from "./roles.ts";

/** Someone who has proved who they are to one organization: a key, a member, or the operator. */
export interface Caller extends Acting {
  role: Role;
}

/** The member behind a call, if it was made with a member's own token. */
export const memberIdOf = ({ actor }: Caller) => (actor.type === "user" ? actor.id : null);

/** Whom a read is confined to: nobody (`undefined`), one member, or a key with the role member, which has no teams (`null`). */
export type Viewer = string | null | undefined;

export const viewerOf = (caller: Caller, action: Action): Viewer =>
  reachOf(caller.role, action) === "all" ? undefined : memberIdOf(caller);

/** The operator may do in any organization all that its owners may. */
export const operatorIn = (orgId: string, cause: string): Caller => ({ orgId, role: "owner", actor: OPERATOR, cause });

export const isSameSecret = (given: string, expected: string) =>
  timingSafeEqual(Buffer.from(sha256(given)), Buffer.from(sha256(expected)));
