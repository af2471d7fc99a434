import { readFileSync } from "node:fs";
import { errorCode } from "../db/errors.ts";
import { decodeText } from "../text.ts";

// Node's own reader drops or joins what it does not understand, and says nothing.

const ASSIGNMENT = /^(?:export\s+)?(\w+)\s*=(.*)$/s;
const QUOTED = /"[^"]*"|'[^']*'|`[^`]*`|“[^”]*”|‘[^’]*’/g;
const ITEM = `(?:${QUOTED.source}|[^\\s,#"'\`“‘]+)`;
/** One word, as a value is, that is no comment and no `[section]`. */
const STRAY_VALUE = /^[^\s#[;]\S*$/;
const QUOTED_LIST = new RegExp(`^(${ITEM}(?:\\s*,\\s*${ITEM})*)\\s*(?:#.*)?$`, "s");

/** The value that was meant, or what is wrong with it. */
function readValue(afterSign: string): string | { fault: string } {
  const text = afterSign.trim();
  if (/^#\S/.test(afterSign)) return { fault: "starts with #. Put the value in quotes, or a space before a comment" };
  const value = /^["'`“‘]/.test(text)
    ? QUOTED_LIST.exec(text)?.[1]?.replace(QUOTED, (quoted) => quoted.slice(1, -1))
    : text.replace(/(^|\s)#.*/s, "");
  if (value === undefined) return { fault: "has a quote that is not closed, or text after it" };
  if (/\$\{\w+.*\}/.test(value) && !text.startsWith("'")) return { fault: "names a variable, and none is expanded" };
  return value.trim();
}

/**
 * Every name in the text, with the values of those that are `ours`. The rest may be another program's, in any
 * syntax. A line of ours that could be read in two ways is an error, which never shows the value.
 */
export function parseEnvFile(text: string, ours: string[]): Record<string, string> {
  const values = new Map<string, string>();
  let unfinished: string | undefined;
  for (const [index, raw] of text.split(/\r\n?|\n/).entries()) {
    const line = raw.replace(/\p{Cf}/gu, "").trim();
    const wrong = (what: string) => new Error(`.env, line ${index + 1}: ${what}.`);
    const [, name, afterSign = ""] = ASSIGNMENT.exec(line) ?? [];
    if (name === undefined && unfinished && STRAY_VALUE.test(line))
      throw wrong(`the value of ${unfinished} must be on one line, with its name`);
    unfinished = name && ours.includes(name) && /^$|,$/.test(afterSign) ? name : undefined;
    if (name === undefined) {
      const meant = !line.startsWith("#") && line.split(/\W+/, 3).find((word) => ours.includes(word));
      if (meant) throw wrong(`write it as ${meant}=value`);
      continue;
    }
    const value = ours.includes(name) ? readValue(afterSign) : "";
    if (typeof value !== "string") throw wrong(`${name} ${value.fault}`);
    // The last one wins, but a blank left over from the example takes nothing away.
    if (value || !values.has(name)) values.set(name, value);
  }
  return Object.fromEntries(values);
}

function envText(): string {
  try {
    const text = decodeText(readFileSync(".env"));
    if (text.includes("\0")) throw new TypeError("It is UTF-16 with no byte-order mark.");
    return text;
  } catch (error) {
    // A folder named .env is usually somebody's Python environment.
    if (["ENOENT", "EISDIR"].includes(errorCode(error))) return "";
    throw new Error(`.env cannot be read: ${error instanceof TypeError ? "save it as UTF-8" : errorCode(error)}.`);
  }
}

export const readEnvFile = (ours: string[]) => parseEnvFile(envText(), ours);
