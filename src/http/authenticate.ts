import { type Caller, isSameSecret } from "../access/caller.ts";
import { callerOfKey, unauthenticated } from "../access/key-callers.ts";
import { callerOfToken } from "../access/token-callers.ts";
import { KEY_PREFIX } from "../admin/keys/keys.ts";
import { sha256 } from "../ids.ts";
import type { Ctx, HttpServices } from "./context.ts";

const JWT = /^ey[\w-]+\.[\w-]+\.[\w-]+$/;

function bearerOf(c: Ctx): string {
  const [, token] = /^bearer\s+(\S+)$/i.exec(c.req.header("authorization") ?? "") ?? [];
  if (!token) throw unauthenticated("Send the header Authorization: Bearer <token>.");
  return token;
}

export function authenticateOperator(c: Ctx, { operatorToken }: HttpServices): void {
  if (!isSameSecret(bearerOf(c), operatorToken)) throw unauthenticated("This route takes the operator token.");
}

export function authenticateCaller(c: Ctx, services: HttpServices): Promise<Caller> {
  const [token, cause] = [bearerOf(c), c.get("requestId")];
  if (token.startsWith(KEY_PREFIX)) return callerOfKey(services.db, sha256(token), cause);
  if (JWT.test(token)) return callerOfToken(services.db, services.verifyToken, token, cause);
  throw unauthenticated(`This route takes an organization's key (${KEY_PREFIX}…) or a member's WorkOS access token.`);
}
