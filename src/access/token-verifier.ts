import { createRemoteJWKSet, errors, jwtVerify } from "jose";
import { Problem } from "../problem.ts";
import { readId } from "../workos/objects.ts";
import { unauthenticated } from "./key-callers.ts";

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
