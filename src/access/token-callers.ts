import type { Db } from "../db/connect.ts";
import { Problem } from "../problem.ts";
import { forbidden } from "./authorize.ts";
import type { Caller } from "./caller.ts";
import { lookUp } from "./subjects.ts";
import type { TokenVerifier } from "./token-verifier.ts";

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
