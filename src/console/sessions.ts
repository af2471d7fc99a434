import { createHmac } from "node:crypto";
import { and, eq, gt, sql } from "drizzle-orm";
import { type Caller, isSameSecret } from "../access/caller.ts";
import { callerOfKey, unauthenticated } from "../access/key-callers.ts";
import type { Db } from "../db/connect.ts";
import { sessions } from "../db/schema/sessions.ts";
import type { HttpServices } from "../http/context.ts";
import { randomText, sha256 } from "../ids.ts";
import { Problem } from "../problem.ts";

export const SESSION_SECONDS = 12 * 3600;

export interface Session {
  /** Null for the operator. */
  caller: Caller | null;
  csrf: string;
}

/** Ties a session to the operator token without storing anything that the token could be guessed from. */
const proofOf = (operatorToken: string, token: string) =>
  createHmac("sha256", operatorToken).update(token).digest("hex");

async function store(db: Db, fields: (token: string) => Partial<typeof sessions.$inferInsert>): Promise<string> {
  const token = randomText(40);
  await db
    .insert(sessions)
    .values({ hash: sha256(token), expiresAt: new Date(Date.now() + SESSION_SECONDS * 1000), ...fields(token) });
  return token;
}

async function find(db: Db, token: string, isTicket: boolean) {
  const [row] = await db
    .select()
    .from(sessions)
    .where(and(eq(sessions.hash, sha256(token)), eq(sessions.isTicket, isTicket), gt(sessions.expiresAt, sql`now()`)));
  return row;
}

/** Returns the cookie's value, which is random and holds no key. */
export async function signIn({ db, operatorToken }: HttpServices, secret: string, cause: string): Promise<string> {
  if (isSameSecret(secret, operatorToken))
    return store(db, (token) => ({ operatorProof: proofOf(operatorToken, token) }));
  await callerOfKey(db, sha256(secret), cause);
  return store(db, () => ({ keyHash: sha256(secret) }));
}

export const issueTicket = (db: Db, key: string) => store(db, () => ({ keyHash: sha256(key), isTicket: true }));

export async function redeemTicket(db: Db, ticket: string): Promise<string> {
  const row = await find(db, ticket, true);
  if (!row) throw unauthenticated("This link has expired.");
  return store(db, () => ({ keyHash: row.keyHash }));
}

/** The key is looked up on every request, so the session dies with it. */
export async function readSession(
  { db, operatorToken }: HttpServices,
  token: string | undefined,
  cause: string,
): Promise<Session | null> {
  const row = token && (await find(db, token, false));
  if (!row) return null;
  const csrf = sha256(`csrf ${token}`);
  if (!row.keyHash)
    return isSameSecret(row.operatorProof ?? "", proofOf(operatorToken, token)) ? { caller: null, csrf } : null;
  try {
    return { caller: await callerOfKey(db, row.keyHash, cause), csrf };
  } catch (error) {
    if (error instanceof Problem) return null;
    throw error;
  }
}

export async function signOut(db: Db, token: string): Promise<void> {
  await db.delete(sessions).where(eq(sessions.hash, sha256(token)));
}
