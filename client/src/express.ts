import type { Request, RequestHandler } from "express";
import type { Muster } from "./client.ts";
import { type About, PROBLEM_TYPE, refusalOf, type Who } from "./guard.ts";

/** Makes `allow(action, about?)`, a middleware that answers 401 or 403 unless Muster says yes. */
export function guard(muster: Pick<Muster, "can">, who: Who<Request>) {
  return (action: string, about?: About<Request>): RequestHandler =>
    (request, response, next) =>
      refusalOf(muster, request, { who, action, about }).then(
        (refusal) => (refusal ? void response.status(refusal.status).type(PROBLEM_TYPE).json(refusal) : next()),
        // Express takes a falsy error, or "route", as leave to go on.
        (cause: unknown) => next(cause instanceof Error ? cause : new Error("The guard failed.", { cause })),
      );
}
