import { LOSES_TIES, type Stamp } from "../rules/facts.ts";
import type { Patience, WorkOSClient } from "./client.ts";
import { nullIfNotFound } from "./errors.ts";
import { readId, readTime, userFact, wireDirectory, wireUser } from "./objects.ts";
import { get } from "./requests.ts";

/** Dates an answer by the object's last change, so that the event for that change, and any later one, outranks it. */
export const stampOf = (object: { updated_at?: unknown }): Stamp => ({
  at: readTime(object.updated_at) ?? 1,
  eventId: LOSES_TIES,
});

export async function getUser(client: WorkOSClient, id: string, patience: Patience) {
  const path = `/user_management/users/${encodeURIComponent(id)}`;
  const user = await nullIfNotFound(get(client, { doing: `looking up user ${id}`, patience }, path, wireUser));
  return user && userFact(user, stampOf(user));
}

export async function getDirectory(client: WorkOSClient, id: string, patience: Patience) {
  const path = `/directories/${encodeURIComponent(id)}`;
  const directory = await nullIfNotFound(
    get(client, { doing: `looking up directory ${id}`, patience }, path, wireDirectory),
  );
  return directory && { orgId: readId(directory.organization_id), isDeleting: directory.state === "deleting" };
}
