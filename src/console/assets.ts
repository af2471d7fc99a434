import { readFileSync } from "node:fs";
import { sha256 } from "../ids.ts";
import { PACKAGE_ROOT } from "../package.ts";

const asset = (name: string, type: string) => ({
  name,
  type,
  text: readFileSync(new URL(`assets/${name}`, PACKAGE_ROOT), "utf8"),
});

export const ASSETS = [asset("console.css", "text/css; charset=utf-8"), asset("icon.svg", "image/svg+xml")];

/** In their URLs, so that they can be cached for good. */
export const ASSET_VERSION = sha256(ASSETS.map(({ text }) => text).join()).slice(0, 10);
