import { type Caller, isSameSecret } from "../access/caller.ts";
import { callerOfKey, unauthenticated } from "../access/key-callers.ts";
import { sha256 } from "../ids.ts";
import type { Ctx, HttpServices } from "./context.ts";

function bearerOf(c: Ctx): string {
  const [, token] = /^\s*bearer\s+(.+?)\s*$/i.exec(c.req.header("authorization") ?? "") ?? [];
  if (!token) throw unauthenticated("Send the header Authorization: Bearer <token>.");
  return token;
}

export function authenticateOperator(c: Ctx, { operatorToken }: HttpServices): void {
  if (!isSameSecret(bearerOf(c), operatorToken)) throw unauthenticated("This route takes the operator token.");
}

export function authenticateCaller(c: Ctx, services: HttpServices): Promise<Caller> {
  return callerOfKey(services.db, sha256(bearerOf(c)), c.get("requestId"));
}
