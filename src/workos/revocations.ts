import { z } from "zod";
import { call, type WorkOSClient } from "./client.ts";
import { nullIfNotFound, WorkOSError } from "./errors.ts";
import { readId, readTime, wireInvitation, wireMembership, wireUser } from "./objects.ts";
import { pages } from "./requests.ts";

// The calls that write-back makes. Each is tried once: the inbox does the retrying, and looks at the member afresh.

const wireSession = z.object({
  id: z.string(),
  organization_id: z.string().nullish(),
  status: z.string().nullish(),
  created_at: z.unknown().optional(),
});

async function all<T>(
  client: WorkOSClient,
  what: string,
  path: string,
  schema: z.ZodType<T>,
  query = {},
): Promise<T[]> {
  const read = async () => {
    const items: T[] = [];
    const options = { doing: `listing ${what}`, patience: "once" } as const;
    for await (const page of pages(client, options, `/user_management/${path}`, schema, query)) items.push(...page);
    return items;
  };
  return (await nullIfNotFound(read())) ?? [];
}

const createdAt = (item: { created_at?: unknown }) => readTime(item.created_at) ?? 0;

export async function userIdsAt(client: WorkOSClient, email: string): Promise<string[]> {
  return (await all(client, "users", "users", wireUser, { email })).map(({ id }) => id);
}

export async function activeMemberships(client: WorkOSClient, orgId: string, userId: string) {
  const query = { organization_id: orgId, user_id: userId, statuses: "active" };
  const memberships = await all(client, "memberships", "organization_memberships", wireMembership, query);
  return memberships.map((it) => ({ id: it.id, createdAt: createdAt(it) }));
}

export async function invitationsTo(client: WorkOSClient, orgId: string, email: string) {
  const invitations = await all(client, "invitations", "invitations", wireInvitation, {
    organization_id: orgId,
    email,
  });
  return invitations.map((it) => ({
    id: it.id,
    state: it.state,
    acceptedUserId: readId(it.accepted_user_id),
    createdAt: createdAt(it),
  }));
}

/** Only those to this organization: the same user may be signed in to others. */
export async function openSessions(client: WorkOSClient, orgId: string, userId: string) {
  const sessions = await all(client, "sessions", `users/${encodeURIComponent(userId)}/sessions`, wireSession);
  return sessions
    .filter(({ organization_id, status }) => organization_id === orgId && (status ?? "active") === "active")
    .map((it) => ({ id: it.id, createdAt: createdAt(it) }));
}

/** Refusals that mean that there is nothing left to do, or that the directory will not have it done. */
const MOOT =
  /^(invite_not_pending|cannot_\w+_pending_organization_membership|organization_membership_directory_managed)$/;

/** Resolves to false if WorkOS made no change, for a reason that trying again would not alter. */
async function change(
  client: WorkOSClient,
  doing: string,
  send: (api: WorkOSClient["sdk"]["userManagement"]) => Promise<unknown>,
) {
  try {
    await call(client, { doing, patience: "once" }, (sdk) => send(sdk.userManagement));
    return true;
  } catch (error) {
    if (error instanceof WorkOSError && (error.status === 404 || MOOT.test(error.code ?? ""))) return false;
    throw error;
  }
}

export const deactivateMembership = (client: WorkOSClient, id: string) =>
  change(client, `deactivating membership ${id}`, (api) => api.deactivateOrganizationMembership(id));

export const reactivateMembership = (client: WorkOSClient, id: string) =>
  change(client, `reactivating membership ${id}`, (api) => api.reactivateOrganizationMembership(id));

export const endSession = (client: WorkOSClient, sessionId: string) =>
  change(client, "ending a session", (api) => api.revokeSession({ sessionId }));

export const withdrawInvitation = (client: WorkOSClient, id: string) =>
  change(client, `revoking invitation ${id}`, (api) => api.revokeInvitation(id));
