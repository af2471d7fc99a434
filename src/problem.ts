export type ProblemStatus = 400 | 401 | 403 | 404 | 405 | 409 | 413 | 422 | 429 | 500 | 502 | 503;

/** A refusal meant for a person. The API, the console and the command line each show it in their own way. */
export class Problem extends Error {
  readonly status: ProblemStatus;
  readonly code: string;
  readonly details: { field?: string; [name: string]: unknown };

  constructor(status: ProblemStatus, code: string, message: string, details: Problem["details"] = {}) {
    super(message);
    this.status = status;
    this.code = code;
    this.details = details;
  }
}

export const notFound = (what: string, id: string) => new Problem(404, "not_found", `There is no ${what} ${id}.`);

export const invalid = (field: string, message: string) =>
  new Problem(422, "invalid_field", `${field}: ${message}`, { field, errors: [{ field, message }] });

export function found<T>(value: T | undefined, what: string, id: string): T {
  if (value === undefined) throw notFound(what, id);
  return value;
}
