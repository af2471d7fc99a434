import type { Route } from "../route.ts";

export const actionRoutes: Route[] = [];
