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

const millisecondsOf = (seconds: unknown) => (Number(seconds) > 0 ? Number(seconds) * 1000 : null);

/** Such an answer may be a proxy's, so its 404 is not WorkOS saying that something is gone. Only a 429 is believed. */
function notJson(status: number, headers: unknown, doing: string): WorkOSError {
  const retryAfterMs = millisecondsOf(headers instanceof Headers ? headers.get("retry-after") : null);
  const message = `WorkOS answered ${status} while ${doing}, and not in JSON.`;
  return new WorkOSError(message, status === 429 ? status : 502, null, retryAfterMs);
}

/** The SDK's exception classes do not follow the kind of fault, so this goes by `status` and `code`. */
export function toWorkOSError(error: unknown, doing: string): WorkOSError {
  const unparsed = field(error, "cause") ?? error;
  const rawStatus = field(unparsed, "rawStatus");
  if (typeof rawStatus === "number") return notJson(rawStatus, field(unparsed, "rawHeaders"), doing);
  const status = field(error, "status");
  const code = field(error, "code") ?? field(field(error, "rawData"), "code");
  if (typeof status !== "number") return new WorkOSError(`WorkOS could not be reached while ${doing}.`, null);
  const said = String(field(error, "message") ?? "").slice(0, 300);
  const message =
    status === 401
      ? `WorkOS refused the API key while ${doing}. Check WORKOS_API_KEY.`
      : status === 408
        ? `WorkOS timed out while ${doing}.`
        : `WorkOS answered ${status} while ${doing}: ${said}`;
  const retryAfterMs = millisecondsOf(field(error, "retryAfter"));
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
