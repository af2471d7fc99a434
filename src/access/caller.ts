import { timingSafeEqual } from "node:crypto";
import type { Acting } from "../db/org-transaction.ts";
import { sha256 } from "../ids.ts";
import { OPERATOR } from "../rules/entries.ts";
import { type Action, type Role, reachOf } from "../rules/roles.ts";
import type { Subject } from "./subjects.ts";

/** Someone who has proved who they are to one organization: a key, a member, or the operator. */
export interface Caller extends Acting {
  role: Role;
  /** Both are set for a member who calls with their own access token. */
  subject?: Subject;
  workosUserId?: string;
}

/** Whom a read is confined to: nobody (`undefined`), one member, or a key with the role member, which has no teams (`null`). */
export type Viewer = string | null | undefined;

export const viewerOf = (caller: Caller, action: Action): Viewer =>
  reachOf(caller.role, action) === "all" ? undefined : (caller.subject?.userId ?? null);

/** The operator may do in any organization all that its owners may. */
export const operatorIn = (orgId: string, cause: string): Caller => ({ orgId, role: "owner", actor: OPERATOR, cause });

export const isSameSecret = (given: string, expected: string) =>
  timingSafeEqual(Buffer.from(sha256(given)), Buffer.from(sha256(expected)));
