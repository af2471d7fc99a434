import type { Problem } from "./api.ts";

export class MusterError extends Error {
  override readonly name = "MusterError";
  /** Muster's own, or `timeout`, `unreachable`, `unexpected_answer`, `invalid_id` or `invalid_webhook`. */
  readonly code: string;
  /** Set if Muster answered with one. */
  readonly problem: Problem | undefined;

  constructor(code: string, message: string, { problem, ...options }: ErrorOptions & { problem?: Problem } = {}) {
    super(message, options);
    this.code = code;
    this.problem = problem;
  }
}
