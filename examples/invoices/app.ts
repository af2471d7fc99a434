import { type Handler, Hono } from "hono";
import { createRemoteJWKSet, jwtVerify } from "jose";

// The application as it was before Muster: a WorkOS sign-in, and invoices, which it keeps in memory.

type Env = { Variables: { session: { orgId: string; userId: string } } };

export function setting(name: string): string {
  const value = process.env[name];
  if (!value) throw new Error(`Set ${name}.`);
  return value;
}

const workos = process.env.WORKOS_API_URL ?? "https://api.workos.com";
const signingKeys = createRemoteJWKSet(new URL(`/sso/jwks/${setting("WORKOS_CLIENT_ID")}`, workos));

export const app = new Hono<Env>().use(async (c, next) => {
  const token = c.req.header("authorization")?.replace(/^Bearer /, "") ?? "";
  const { sub, org_id, sid } = (await jwtVerify(token, signingKeys).catch(() => null))?.payload ?? {};
  const isSignIn = String(sid).startsWith("session_");
  if (isSignIn && sub && typeof org_id === "string") c.set("session", { orgId: org_id, userId: sub });
  await next();
});

let approvals: { orgId: string; userId: string; invoiceId: string }[] = [];

export const approveInvoice: Handler<Env, "/invoices/:id/approve"> = (c) => {
  const approval = { ...c.get("session"), invoiceId: c.req.param("id") };
  if (approvals.some(({ orgId, invoiceId }) => orgId === approval.orgId && invoiceId === approval.invoiceId))
    return c.json({ detail: "It is already approved." }, 409);
  approvals.push(approval);
  return c.json(approval);
};

/** What a leaver approved must be approved again. Running it twice does no harm, as a webhook may come twice. */
export function withdrawApprovals(orgId: string, userId: string | null): void {
  approvals = approvals.filter((approval) => approval.orgId !== orgId || approval.userId !== userId);
}
