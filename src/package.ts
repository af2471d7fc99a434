import { readFileSync } from "node:fs";

/** One level up, from `src/` and from `dist/` alike. */
export const PACKAGE_ROOT = new URL("..", import.meta.url);

export const VERSION: string = JSON.parse(readFileSync(new URL("package.json", PACKAGE_ROOT), "utf8")).version;
