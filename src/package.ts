import { existsSync, readFileSync } from "node:fs";

/** The package's own folder, which is one level further up once built. */
export const PACKAGE_ROOT = new URL(
  existsSync(new URL("../package.json", import.meta.url)) ? ".." : "../..",
  import.meta.url,
);

export const VERSION: string = JSON.parse(readFileSync(new URL("package.json", PACKAGE_ROOT), "utf8")).version;
