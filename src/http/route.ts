import { z } from "zod";
import { authorize } from "../access/authorize.ts";
import type { Caller } from "../access/caller.ts";
import { flag, validate } from "../inputs.ts";
import { notFound } from "../problem.ts";
import type { Action } from "../rules/roles.ts";
import { ID } from "../workos/objects.ts";
import { authenticateCaller, authenticateOperator } from "./authenticate.ts";
import { readJson } from "./body.ts";
import type { Ctx, HttpServices } from "./context.ts";

type Method = "GET" | "POST" | "PUT" | "PATCH" | "DELETE";
export type ParamsOf<Path> = Path extends `${string}:${infer Rest}`
  ? Rest extends `${infer Name}/${infer Tail}`
    ? Record<Name, string> & ParamsOf<Tail>
    : Record<Rest, string>
  : unknown;

/** The same schemas validate a request and describe it in `/openapi.json`. */
interface Shape<Query = unknown, Body = unknown, Answer = unknown> {
  summary: string;
  query?: z.ZodObject & z.ZodType<Query>;
  body?: z.ZodType<Body>;
  answer?: z.ZodType<Answer>;
  /** 200 unless given. A handler that returns nothing answers 204. */
  status?: 201 | 202;
}

interface Spec<Path, Query, Body, Answer, Extra> extends Shape<Query, Body, Answer> {
  handle(
    request: { c: Ctx; services: HttpServices; params: ParamsOf<Path>; query: Query; body: Body } & Extra,
  ): Promise<NoInfer<Answer> | Response | undefined> | Promise<void>;
}

export interface Route extends Shape {
  method: Method;
  path: string;
  /** What the role table must allow, or that only the operator may call it. There is no third kind of route. */
  guard: Action | "operator";
  respond(c: Ctx, services: HttpServices): Promise<Response>;
}

export function pathParams(c: Ctx): Record<string, string> {
  const params: Record<string, string> = c.req.param();
  for (const [name, value] of Object.entries(params)) if (!ID.test(value)) throw notFound("such", name);
  return params;
}

/** A parameter that is left empty, as a form leaves it, is not given. */
export const queryOf = (c: Ctx) =>
  Object.fromEntries(Object.entries(c.req.query()).filter(([, value]) => value !== ""));

function define<Path extends string, Query, Body, Answer, Extra>(
  line: `${Method} ${Path}`,
  prefix: string,
  guard: Route["guard"],
  admit: (c: Ctx, services: HttpServices) => Promise<Extra>,
  spec: Spec<Path, Query, Body, Answer, Extra>,
): Route {
  const [method, path] = line.split(" ") as [Method, string];
  // A misspelt `dryRun` must not be taken for the real thing.
  const querySchema = method === "GET" ? spec.query : (spec.query ?? z.object({})).strict();
  return {
    ...spec,
    method,
    path: path === "/" ? prefix : `${prefix}${path}`,
    guard,
    async respond(c, services) {
      const extra = await admit(c, services);
      const params = pathParams(c) as ParamsOf<Path>;
      const query = (querySchema &&
        validate<unknown>(querySchema, method === "GET" ? queryOf(c) : c.req.query())) as Query;
      const body = (spec.body && validate(spec.body, await readJson(c))) as Body;
      const answer = await spec.handle({ c, services, params, query, body, ...extra });
      if (answer instanceof Response) return answer;
      return answer === undefined ? c.body(null, 204) : c.json(answer as object, spec.status ?? 200);
    },
  };
}

export function orgRoute<Path extends string, Query, Body, Answer>(
  line: `${Method} ${Path}`,
  action: Action,
  spec: Spec<Path, Query, Body, Answer, { caller: Caller }>,
): Route {
  const admit = async (c: Ctx, services: HttpServices) => {
    const caller = await authenticateCaller(c, services);
    c.set("orgId", caller.orgId);
    await authorize(services.db, caller, action);
    return { caller };
  };
  return define(line, "/api/org", action, admit, spec);
}

export function adminRoute<Path extends string, Query, Body, Answer>(
  line: `${Method} ${Path}`,
  spec: Spec<Path, Query, Body, Answer, object>,
): Route {
  const admit = async (c: Ctx, services: HttpServices) => {
    authenticateOperator(c, services);
    return {};
  };
  return define(line, "/api/admin", "operator", admit, spec);
}

export const listOf = <T>(item: z.ZodType<T>) => z.object({ data: z.array(item), nextCursor: z.string().nullable() });

export const dryRunQuery = z.object({ dryRun: flag.describe("Answer with what would change, and change nothing.") });
