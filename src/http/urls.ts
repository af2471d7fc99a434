import { Problem } from "../problem.ts";
import type { Ctx, HttpServices } from "./context.ts";
import type { Route } from "./route.ts";

export const firstOf = (header: string | undefined) => header?.split(",")[0]?.trim().toLowerCase();

export const cameOverHttps = (c: Ctx) =>
  firstOf(c.req.header("x-forwarded-proto")) === "https" || /proto="?https/i.test(c.req.header("forwarded") ?? "");

export const hostOf = (c: Ctx) => firstOf(c.req.header("x-forwarded-host") ?? c.req.header("host"));

/** Where others reach Muster, with no slash at the end: as it is set, or else as this request did. */
export const publicOrigin = (c: Ctx, { publicUrl }: HttpServices) =>
  publicUrl ? new URL(publicUrl).origin : `${cameOverHttps(c) ? "https" : "http"}://${hostOf(c)}`;

// An id that is empty, `.` or `..` turns the URL of a thing into that of its parent. Either the dots arrive as they
// were written, or the client has resolved them, which leaves a slash at the end.

const DOT_SEGMENT = /[/\\](\.|%2e){1,2}([/\\]|$)/i;

const pathAsSent = (c: Ctx) => c.env.incoming.url?.split(/[?#]/, 1)[0] ?? "";

const lostId = (fault: string, cure = "") =>
  new Problem(
    404,
    "not_found",
    `The path ${fault}, as if an id in it were empty or only dots. Nothing was changed.${cure}`,
  );

export function refuseDots(c: Ctx): void {
  if (c.req.method !== "GET" && DOT_SEGMENT.test(pathAsSent(c))) throw lostId("has a segment . or ..");
}

export function refuseEndSlash(c: Ctx): void {
  if (pathAsSent(c).endsWith("/")) throw lostId("ends in a slash", " To delete what it names, leave the slash off.");
}

const shapeOf = (path: string) => path.replace(/:\w+/g, ":");

/** Whether a deletion that was meant for something under this route could arrive at it instead. */
export const isParent = (route: Route, routes: Route[]) =>
  route.method === "DELETE" &&
  routes.some(({ method, path }) => {
    const shape = shapeOf(path);
    return method === route.method && shape.startsWith(`${shapeOf(route.path)}/`) && shape.endsWith(":");
  });
