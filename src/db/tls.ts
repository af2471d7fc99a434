import { readFileSync } from "node:fs";
import type { ConnectionOptions } from "node:tls";
import { errorCode } from "./errors.ts";

// The two drivers read `sslmode` differently, so neither is shown it. Both are handed what libpq would do.

export type Tls = ConnectionOptions | false;

/** Each with the variable that libpq falls back on. `ssl` and `uselibpqcompat` are the drivers' own. */
const PARAMETERS = {
  sslmode: "PGSSLMODE",
  sslrootcert: "PGSSLROOTCERT",
  sslcert: "PGSSLCERT",
  sslkey: "PGSSLKEY",
  ssl: "PGSSL",
  uselibpqcompat: "",
};

const DRIVERS_MODES: Record<string, string> = {
  true: "verify-full",
  1: "verify-full",
  false: "disable",
  0: "disable",
  "no-verify": "require",
};

/** The URL without its TLS parameters, and the ways to connect that they allow, in the order to try them. */
export function readTls(databaseUrl: string): { url: string; ways: [Tls, Tls?] } {
  const [base, ...rest] = databaseUrl.split("?");
  const parameters = new URLSearchParams(rest.join("?"));
  const given = (name: keyof typeof PARAMETERS) => parameters.get(name) || process.env[PARAMETERS[name]] || undefined;
  function file(name: keyof typeof PARAMETERS) {
    const path = given(name);
    try {
      return path === undefined || path === "system" ? undefined : readFileSync(path);
    } catch (error) {
      throw new Error(`${name} (${path}) cannot be read: ${errorCode(error)}`);
    }
  }

  const files = { ca: file("sslrootcert"), cert: file("sslcert"), key: file("sslkey") };
  const named = parameters.get("sslmode") || parameters.get("ssl") || given("sslmode") || given("ssl");
  const mode = given("sslrootcert") === "system" ? "verify-full" : (named ?? (files.ca ? "require" : "prefer"));
  const encrypted = { ...files, rejectUnauthorized: files.ca !== undefined, checkServerIdentity: () => undefined };
  const verified = { ...files, rejectUnauthorized: true };
  const modes = new Map<string, [Tls, Tls?]>([
    ["disable", [false]],
    ["allow", [false, encrypted]],
    ["prefer", [encrypted, false]],
    ["require", [encrypted]],
    // Anyone can get a certificate from a public CA, so without a CA of its own the name must match too.
    ["verify-ca", [files.ca ? encrypted : verified]],
    ["verify-full", [verified]],
  ]);
  const ways = modes.get(DRIVERS_MODES[mode] ?? mode);
  if (!ways) throw new Error(`sslmode must be one of ${[...modes.keys()].join(", ")}`);

  for (const name of Object.keys(PARAMETERS)) parameters.delete(name);
  return { url: `${base}?${parameters}`, ways };
}
