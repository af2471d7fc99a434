import { hash, randomInt } from "node:crypto";

const ALPHABET = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";

export function randomText(length: number): string {
  let text = "";
  while (text.length < length) text += ALPHABET[randomInt(ALPHABET.length)];
  return text;
}

/** A prefix and 20 letters and digits. The first 8 are the time, so new rows sit together in an index. */
export function newId(prefix: string): string {
  return `${prefix}_${Date.now().toString(36).padStart(8, "0")}${randomText(12)}`;
}

export const sha256 = (text: string) => hash("sha256", text, "hex");
