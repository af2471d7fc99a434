import { createHmac, timingSafeEqual } from "node:crypto";

const TOLERANCE_MS = 5 * 60_000;
const HEADER = /^\s*t=(\d{1,16})\s*,\s*v1=([0-9a-f]{64})\s*$/;

const digest = (secret: string, timestamp: string, body: Uint8Array | string) =>
  createHmac("sha256", secret).update(`${timestamp}.`).update(body).digest();

/** Why a `WorkOS-Signature` header does not vouch for these bytes, or null if it does. */
export function signatureFault(
  header: string | undefined,
  body: Uint8Array,
  secrets: readonly string[],
  now = Date.now(),
): string | null {
  const [, timestamp, hex] = HEADER.exec(header ?? "") ?? [];
  if (timestamp === undefined || hex === undefined) {
    return "The WorkOS-Signature header is missing, or is not of the form t=<epoch ms>, v1=<hex>.";
  }
  const given = Buffer.from(hex, "hex");
  if (!secrets.some((secret) => timingSafeEqual(given, digest(secret, timestamp, body)))) {
    return "The signature does not match the body. Check WORKOS_WEBHOOK_SECRET.";
  }
  if (Math.abs(now - Number(timestamp)) > TOLERANCE_MS) {
    return "The signature's timestamp is more than 5 minutes from this server's clock.";
  }
  return null;
}
