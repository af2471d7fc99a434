import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { parseEnv } from "node:util";
import { z } from "zod";
import { errorCode } from "../db/errors.ts";
import { typedNumber, word } from "../inputs.ts";
import { decodeText } from "../text.ts";

type Environment = Record<string, string | undefined>;

const url = (protocols: RegExp, example: string) =>
  z.string().refine((text) => protocols.test(text) && URL.canParse(text), `must be a URL such as ${example}`);

const amount = (max: number) => {
  const error = `must be a number from 0 to ${max}`;
  return z.coerce.number({ error }).min(0, error).max(max, error);
};

/** Comma-separated. Each item may have quotes of its own. */
const list = z
  .string()
  .transform((text) => text.split(",").flatMap((item) => item.trim().replace(/^(["'])(.*)\1$/, "$2") || []))
  .refine((items) => items.length > 0, "must hold at least one value");

const oneWord = z.string().regex(/^[!-~]+$/, "must be ASCII with no spaces");

const SETTINGS = z.object({
  DATABASE_URL: z
    .string()
    .regex(/^postgres(ql)?:\/\//, "must be a URL such as postgres://user:password@host:5432/muster")
    .optional(),
  REDIS_URL: url(/^rediss?:\/\/./, "redis://host:6379").optional(),
  MUSTER_DATA_DIR: z
    .string()
    .default(".muster")
    .transform((path) => resolve(path)),
  MUSTER_DB_POOL_SIZE: typedNumber(4, 500).default(12),
  MUSTER_OPERATOR_TOKEN: oneWord.optional(),
  WORKOS_WEBHOOK_SECRET: list.optional(),
  WORKOS_API_KEY: oneWord.optional(),
  WORKOS_CLIENT_ID: oneWord.optional(),
  WORKOS_API_URL: url(/^https?:\/\/[^/?#@]+\/?$/, "https://api.workos.com, with no path").default(
    "https://api.workos.com",
  ),
  WORKOS_ISSUER: list
    .pipe(z.array(url(/^https?:\/\/\S+$/, "https://auth.example.com, or several with commas between")))
    .optional(),
  HOST: z.string().default("127.0.0.1"),
  PORT: typedNumber(0, 65535).default(3000),
  LOG_LEVEL: word(["trace", "debug", "info", "warn", "error", "fatal", "silent"]).default("info"),
  MUSTER_POLL_SECONDS: amount(86_400).default(30),
  MUSTER_RECONCILE_HOURS: amount(8_760).default(6),
  MUSTER_RETENTION_DAYS: amount(36_500).default(30),
  MUSTER_WRITE_BACK: z.stringbool({ error: "must be true or false" }).default(true),
});

export type Settings = z.infer<typeof SETTINGS>;
export const SETTING_NAMES = Object.keys(SETTINGS.shape);

/** An empty value is an unset one. An error names the variable and never shows its value, which may be a secret. */
export function parseSettings(environment: Environment): Settings {
  const result = SETTINGS.safeParse(
    Object.fromEntries(SETTING_NAMES.map((name) => [name, environment[name]?.trim() || undefined])),
  );
  if (result.success) return result.data;
  throw new Error(`${result.error.issues.map(({ path, message }) => `${String(path[0])} ${message}`).join("; ")}.`);
}

function readEnvFile(): Environment {
  try {
    return parseEnv(decodeText(readFileSync(".env")).replace(/\r\n?/g, "\n"));
  } catch (error) {
    // A folder named .env is usually somebody's Python environment.
    if (["ENOENT", "EISDIR"].includes(errorCode(error))) return {};
    throw new Error(`.env cannot be read: ${error instanceof TypeError ? "save it as UTF-8" : errorCode(error)}.`);
  }
}

/** The environment, then `.env` in the working folder for whatever that leaves out. */
export const readSettings = () => parseSettings({ ...readEnvFile(), ...process.env });
