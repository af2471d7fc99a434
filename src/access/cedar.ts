import { createRequire } from "node:module";
import type * as Cedar from "@cedar-policy/cedar-wasm/nodejs";

const MODULE = "@cedar-policy/cedar-wasm/nodejs";

export interface Engine {
  cedar: typeof Cedar;
  /** The policy sets that this instance has parsed, by id, and what each was parsed from. */
  parsed: Map<string, unknown>;
}

let engine: Engine | undefined;

function load(): Engine {
  const require = createRequire(import.meta.url);
  delete require.cache[require.resolve(MODULE)];
  return { cedar: require(MODULE), parsed: new Map() };
}

/**
 * Runs `use` on the engine, and returns null if that crashed it. A stack overflow leaves the WebAssembly instance
 * broken for good, so the next call gets a new one.
 */
export function withCedar<T>(use: (engine: Engine) => T): T | null {
  engine ??= load();
  try {
    return use(engine);
  } catch {
    engine = undefined;
    return null;
  }
}
