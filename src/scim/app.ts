import { Hono } from "hono";
import type { Env, HttpServices } from "../http/context.ts";

export const scimApp = (_services: HttpServices) => new Hono<Env>();
