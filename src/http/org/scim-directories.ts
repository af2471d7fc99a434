import type { Route } from "../route.ts";

export const scimDirectoryRoutes: Route[] = [];
