import type { MiddlewareHandler } from "hono";
import { deleteCookie, getCookie, setCookie } from "hono/cookie";
import { forbidden } from "../access/authorize.ts";
import { isSameSecret } from "../access/caller.ts";
import { MAX_BODY_BYTES, readBody } from "../http/body.ts";
import type { Ctx, Env } from "../http/context.ts";
import { SESSION_SECONDS, type Session } from "./sessions.ts";

const COOKIE = "muster_session";

const HEADERS = {
  "content-security-policy":
    "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
  "x-content-type-options": "nosniff",
  "referrer-policy": "same-origin",
  "cache-control": "no-store",
};

const firstOf = (header: string | undefined) => header?.split(",")[0]?.trim().toLowerCase();

/** Guards signing in too, which has no session yet to take a token from. */
function isFromHere(c: Ctx): boolean {
  const [site, origin] = [c.req.header("sec-fetch-site"), c.req.header("origin")];
  if (site !== undefined) return site === "same-origin" || site === "none";
  if (origin === undefined) return true;
  return (
    URL.canParse(origin) && new URL(origin).host === firstOf(c.req.header("x-forwarded-host") ?? c.req.header("host"))
  );
}

export const guard: MiddlewareHandler<Env> = async (c, next) => {
  for (const [name, value] of Object.entries(HEADERS)) c.header(name, value);
  if (c.req.method === "POST" && !isFromHere(c)) throw forbidden("This form was sent from another site.");
  await next();
};

export async function readForm(c: Ctx): Promise<Record<string, string>> {
  return Object.fromEntries(new URLSearchParams((await readBody(c, MAX_BODY_BYTES)).toString()));
}

export async function readSignedForm(c: Ctx, session: Session): Promise<Record<string, string>> {
  const { csrf = "", ...fields } = await readForm(c);
  if (!isSameSecret(csrf, session.csrf))
    throw forbidden("This form is from an earlier sign-in. Reload the page and try again.");
  return fields;
}

export const sessionToken = (c: Ctx) => getCookie(c, COOKIE);

export function setSessionToken(c: Ctx, token: string | null): void {
  const secure =
    firstOf(c.req.header("x-forwarded-proto")) === "https" ||
    /proto="?https/i.test(c.req.header("forwarded") ?? "") ||
    (c.req.header("origin")?.startsWith("https:") ?? false);
  const options = { path: "/console", httpOnly: true, sameSite: "Lax", secure } as const;
  if (token === null) deleteCookie(c, COOKIE, options);
  else setCookie(c, COOKIE, token, { ...options, maxAge: SESSION_SECONDS });
}
