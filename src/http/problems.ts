import { STATUS_CODES } from "node:http";
import { z } from "zod";
import { isLockTimeout, isPassingDbFault, unwrap } from "../db/errors.ts";
import { Problem } from "../problem.ts";
import type { Services } from "../services.ts";
import { WorkOSError } from "../workos/errors.ts";
import type { Ctx } from "./context.ts";

export const problemView = z
  .looseObject({
    type: z.string(),
    title: z.string(),
    status: z.int(),
    code: z.string().describe("Stable. Branch on this."),
    detail: z.string(),
    field: z.string().optional(),
    errors: z.array(z.object({ field: z.string(), message: z.string() })).optional(),
    requestId: z.string(),
  })
  .meta({ id: "Problem" });

export const databaseAway = () =>
  new Problem(503, "database_unavailable", "Postgres is not answering. Try again shortly.");

/** Logs what was not expected, and tells the caller no more of it than they can act on. */
export function toProblem(error: unknown, c: Ctx, { log }: Services): Problem {
  if (error instanceof Problem) return error;
  const context = {
    requestId: c.get("requestId"),
    orgId: c.get("orgId"),
    eventId: c.get("eventId"),
    err: unwrap(error),
  };
  if (error instanceof WorkOSError) {
    log.warn(context, "a call to WorkOS failed");
    const isAway = error.status === null || [408, 429, 503].includes(error.status);
    return new Problem(isAway ? 503 : 502, isAway ? "workos_unavailable" : "workos_error", error.message);
  }
  if (isLockTimeout(error))
    return new Problem(503, "org_busy", "The organization is busy with a large change. Try again shortly.");
  if (isPassingDbFault(error)) {
    log.warn(context, "Postgres is not answering");
    return databaseAway();
  }
  log.error(context, "unexpected error");
  return new Problem(
    500,
    "internal_error",
    `Something went wrong. The log has it under request ${c.get("requestId")}.`,
  );
}

export function answerProblem(c: Ctx, { status, code, message, details }: Problem): Response {
  if (status === 401) c.header("www-authenticate", "Bearer");
  if (status === 503) c.header("retry-after", "5");
  const problem = { type: "about:blank", title: STATUS_CODES[status], status, code, detail: message, ...details };
  return c.body(JSON.stringify({ ...problem, requestId: c.get("requestId") }), status, {
    "content-type": "application/problem+json",
  });
}
