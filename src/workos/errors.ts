import { field } from "./objects.ts";

/** A call to WorkOS that did not succeed, in words an operator can act on. */
export class WorkOSError extends Error {
  /** Null when there was no answer at all. */
  readonly status: number | null;
  readonly code: string | null;
  readonly retryAfterMs: number | null;

  constructor(message: string, status: number | null, code: string | null = null, retryAfterMs: number | null = null) {
    super(message);
    this.status = status;
    this.code = code;
    this.retryAfterMs = retryAfterMs;
  }

  /** Whether the same call may well succeed later. */
  get passing(): boolean {
    return this.status === null || this.status === 408 || this.status === 429 || this.status >= 500;
  }
}

/** The SDK's exception classes do not follow the kind of fault, so this goes by `status` and `code`. */
export function toWorkOSError(error: unknown, doing: string): WorkOSError {
  const status = field(error, "status");
  const code = field(error, "code") ?? field(field(error, "rawData"), "code");
  const retryAfter = field(error, "retryAfter");
  if (typeof status !== "number") return new WorkOSError(`WorkOS could not be reached while ${doing}.`, null);
  const said = String(field(error, "message") ?? "").slice(0, 300);
  const message =
    status === 401
      ? `WorkOS refused the API key while ${doing}. Check WORKOS_API_KEY.`
      : status === 408
        ? `WorkOS timed out while ${doing}.`
        : `WorkOS answered ${status} while ${doing}: ${said}`;
  const retryAfterMs = typeof retryAfter === "number" && retryAfter > 0 ? retryAfter * 1000 : null;
  return new WorkOSError(message, status, typeof code === "string" ? code : null, retryAfterMs);
}

export async function nullIfNotFound<T>(call: Promise<T>): Promise<T | null> {
  try {
    return await call;
  } catch (error) {
    if (error instanceof WorkOSError && error.status === 404) return null;
    throw error;
  }
}
