import type { Route } from "../route.ts";

export const erasureRoutes: Route[] = [];
