import { createRemoteJWKSet, errors, jwtVerify } from "jose";
import type { Db } from "../db/connect.ts";
import { Problem } from "../problem.ts";
import { readId } from "../workos/objects.ts";
import { forbidden } from "./authorize.ts";
import type { Caller } from "./caller.ts";
import { unauthenticated } from "./key-callers.ts";
import { lookUp } from "./subjects.ts";

const CLOCK_TOLERANCE_SECONDS = 2;

export type TokenVerifier = (token: string) => Promise<{ workosUserId: string; orgId: string }>;

/** `issuer` is for a custom authentication domain. */
export function tokenVerifier(apiUrl: string, clientId: string, issuer?: string): TokenVerifier {
  const { origin } = new URL(apiUrl);
  const keys = createRemoteJWKSet(new URL(`/sso/jwks/${encodeURIComponent(clientId)}`, origin));
  const options = {
    // Widget and machine tokens are signed with the same key. Their issuer, the bare origin, is what tells them apart.
    issuer: issuer ?? `${origin}/user_management/${clientId}`,
    algorithms: ["RS256"],
    requiredClaims: ["exp", "sub"],
    clockTolerance: CLOCK_TOLERANCE_SECONDS,
  };
  return async (token) => {
    const { payload } = await jwtVerify(token, keys, options).catch((error: unknown) => {
      throw isTokensFault(error)
        ? unauthenticated(`The access token was refused: ${error.message}.`)
        : new Problem(503, "workos_unavailable", "WorkOS's signing keys could not be fetched to check the token.");
    });
    const [workosUserId, orgId] = [readId(payload.sub), readId(payload.org_id)];
    if (workosUserId === null || orgId === null) throw unauthenticated("The access token is not for an organization.");
    return { workosUserId, orgId };
  };
}

function isTokensFault(error: unknown): error is errors.JOSEError {
  const aboutKeys = [errors.JOSEError.code, errors.JWKSTimeout.code, errors.JWKSInvalid.code];
  return error instanceof errors.JOSEError && !aboutKeys.includes(error.code);
}

/** The token says who they are and nothing more. Their role is read here, so a leaver's live token is refused at once. */
export async function callerOfToken(
  db: Db,
  verify: TokenVerifier | null,
  token: string,
  cause: string,
): Promise<Caller> {
  if (!verify) {
    throw new Problem(
      503,
      "workos_not_configured",
      "Access tokens cannot be checked, because WORKOS_CLIENT_ID is not set.",
    );
  }
  const { workosUserId, orgId } = await verify(token);
  const { subject } = await lookUp(db, { orgId, userId: workosUserId });
  if (subject?.status !== "active") throw forbidden("You are not an active member of this organization.");
  return { orgId, role: subject.role, actor: { type: "user", id: subject.userId }, cause, subject, workosUserId };
}
