import { z } from "zod";
import type { Stamp } from "../rules/facts.ts";
import type { WorkOSClient } from "./client.ts";
import { WorkOSError } from "./errors.ts";
import { EVENT_TYPES } from "./events.ts";
import * as wire from "./objects.ts";
import type { Dating } from "./reads.ts";
import { get, listOf, PAGE_SIZE, pages } from "./requests.ts";

async function* list<T, F>(
  client: WorkOSClient,
  { what, path, directoryId }: { what: string; path: string; directoryId?: string },
  schema: z.ZodType<T>,
  query: Record<string, string | undefined>,
  read: (item: T) => F,
): AsyncGenerator<F[]> {
  const options = { doing: `listing ${what}`, patience: "retry", directoryId } as const;
  for await (const page of pages(client, options, path, schema, query)) yield page.map(read);
}

/** For the lists of a directory or a group, which may be deleted while a run is under way. */
async function* untilGone<T>(listing: AsyncIterable<T>): AsyncGenerator<T> {
  try {
    yield* listing;
  } catch (error) {
    if (!(error instanceof WorkOSError && error.status === 404)) throw error;
  }
}

export const organizationIds = (client: WorkOSClient) =>
  list(client, { what: "organizations", path: "/organizations" }, wire.wireOrganization, {}, ({ id }) => id);

/** Found at `stamp`. The object's last change is the best guess at when it came to be so. */
export const datedAt =
  (stamp: Stamp): Dating =>
  (item) => ({ ...stamp, since: wire.readTime(item.updated_at) ?? undefined });

/** What WorkOS has for one organization now, a page at a time, as facts that all bear `stamp`. */
export function listingOf(client: WorkOSClient, orgId: string, stamp: Stamp) {
  const inOrg = { organization_id: orgId };
  const dated = datedAt(stamp);
  const directoryUsers = (directoryId: string) => ({ what: "directory users", path: "/directory_users", directoryId });
  return {
    directories: () =>
      list(client, { what: "directories", path: "/directories" }, wire.wireDirectory, inOrg, (it) =>
        wire.directoryFact(it, stamp),
      ),
    users: (directory: string) =>
      untilGone(
        list(client, directoryUsers(directory), wire.wireDirectoryUser, { directory }, (it) =>
          wire.directoryUserFact(it, dated(it), directory),
        ),
      ),
    groups: (directory: string) =>
      untilGone(
        list(client, { what: "directory groups", path: "/directory_groups" }, wire.wireGroup, { directory }, (it) =>
          wire.groupFact(it, stamp, directory),
        ),
      ),
    // A user's own `groups` is empty in newer WorkOS accounts, so each group has to be asked for.
    groupMembers: (directory: string, group: string) =>
      untilGone(
        list(client, directoryUsers(directory), wire.wireDirectoryUser, { directory, group }, ({ id }) =>
          wire.pairFact(id, group, directory, stamp),
        ),
      ),
    invitations: () =>
      list(client, { what: "invitations", path: "/user_management/invitations" }, wire.wireInvitation, inOrg, (it) =>
        wire.invitationFact(it, { ...stamp, since: wire.readTime(it.accepted_at) ?? undefined }),
      ),
    memberships: (user_id?: string) =>
      list(client, MEMBERSHIPS, wire.wireMembership, { ...inOrg, user_id, statuses: ALL_STATUSES }, (it) =>
        wire.membershipFact(it, dated(it)),
      ),
    workosUsers: () =>
      list(client, { what: "users", path: "/user_management/users" }, wire.wireUser, inOrg, (it) =>
        wire.userFact(it, dated(it)),
      ),
  };
}

export type Listing = ReturnType<typeof listingOf>;

const MEMBERSHIPS = { what: "memberships", path: "/user_management/organization_memberships" };
/** Without this, WorkOS lists only the active ones. */
const ALL_STATUSES = "active,inactive,pending";

/** One page of the Events API, oldest first. Each event is left unread, so that a malformed one spoils no other. */
export async function eventsPage(client: WorkOSClient, from: { after: string } | { since: number }) {
  const start = "after" in from ? from : { range_start: new Date(from.since).toISOString() };
  const query = { events: EVENT_TYPES.join(","), limit: PAGE_SIZE, ...start };
  const page = await get(
    client,
    { doing: "polling for events", patience: "once" },
    "/events",
    listOf(z.unknown()),
    query,
  );
  const events = page.data.map((event) => ({
    event,
    id: wire.readId(wire.field(event, "id")),
    at: wire.readTime(wire.field(event, "created_at")),
  }));
  return { events, hasMore: Boolean(page.list_metadata.after) };
}
