import type { Route } from "../route.ts";

export const serviceKeyRoutes: Route[] = [];
