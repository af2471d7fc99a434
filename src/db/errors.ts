import { DrizzleQueryError } from "drizzle-orm";

// SQLSTATE classes and codes: connection, rollback, resources, operator or system, lock time-out, a standby.
const PASSING_SQLSTATE = /^(08|40|53|57|58|55P03|25006|25P03)/;
const PASSING_CLIENT_CODE = /^(CONNECT|QUEUE_TIMEOUT|QUERY_TIMEOUT|ECONN|EPIPE|ETIMEDOUT|ENOTFOUND|EAI_|E\w+UNREACH)/;

/** Drizzle's wrapper quotes the query's parameters, which may be payloads or secrets. Use only what is inside. */
export const unwrap = (error: unknown): unknown =>
  error instanceof DrizzleQueryError ? (error.cause ?? new Error("A query failed.")) : error;

export function errorCode(error: unknown): string {
  const cause = unwrap(error);
  return cause instanceof Error && "code" in cause ? String(cause.code) : "";
}

/** Whether the same query may well succeed later. */
export const isPassingDbFault = (error: unknown) =>
  PASSING_SQLSTATE.test(errorCode(error)) || PASSING_CLIENT_CODE.test(errorCode(error));

export const isLockTimeout = (error: unknown) => errorCode(error) === "55P03";

export function messageOf(error: unknown): string {
  const cause = unwrap(error);
  return cause instanceof Error ? cause.message || errorCode(cause) || cause.name : String(cause);
}
