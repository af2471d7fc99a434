import type { z } from "zod";
import { type Fact, LOSES_TIES, type Stamp } from "../rules/facts.ts";
import type { Patience, WorkOSClient } from "./client.ts";
import { nullIfNotFound } from "./errors.ts";
import * as wire from "./objects.ts";
import { get, pages } from "./requests.ts";

// Asking WorkOS about one object. Null means that WorkOS itself said that there is none.

/** How the object in an answer is dated. */
export type Dating = (object: { updated_at?: unknown }) => Stamp;

/** Dates an answer by the object's last change, so that the event for that change, and any later one, outranks it. */
export const stampOf = (object: { updated_at?: unknown }): Stamp => ({
  at: wire.readTime(object.updated_at) ?? 1,
  eventId: LOSES_TIES,
});

function getOne<T>(client: WorkOSClient, patience: Patience, path: string, id: string, schema: z.ZodType<T>) {
  const options = { doing: `looking up ${id}`, patience };
  return nullIfNotFound(get(client, options, `${path}/${encodeURIComponent(id)}`, schema));
}

export async function getUser(client: WorkOSClient, id: string, patience: Patience) {
  const user = await getOne(client, patience, "/user_management/users", id, wire.wireUser);
  return user && wire.userFact(user, stampOf(user));
}

export async function getDirectory(client: WorkOSClient, id: string, patience: Patience) {
  const directory = await getOne(client, patience, "/directories", id, wire.wireDirectory);
  return directory && { orgId: wire.readId(directory.organization_id), isDeleting: directory.state === "deleting" };
}

/** None, for a directory user who is gone. */
export async function groupIdsOf(client: WorkOSClient, user: string, patience: Patience): Promise<Set<string>> {
  async function read() {
    const options = { doing: `looking up the groups of ${user}`, patience };
    const ids: string[] = [];
    for await (const page of pages(client, options, "/directory_groups", wire.wireGroup, { user })) {
      ids.push(...page.map(({ id }) => id));
    }
    return ids;
  }
  return new Set(await nullIfNotFound(read()));
}

/** What WorkOS has now for the object that a fact is about. */
export async function lookUp(
  client: WorkOSClient,
  { kind, subject, id, directoryId }: Omit<Fact, "history">,
  patience: Patience,
  dated: Dating,
): Promise<Fact | null> {
  async function read<T>(path: string, schema: z.ZodType<T>, toFact: (object: T) => Fact) {
    const object = await getOne(client, patience, path, id, schema);
    return object === null ? null : toFact(object);
  }
  const stamp = dated({});
  switch (kind) {
    case "organization":
      return read("/organizations", wire.wireOrganization, (it) => wire.organizationFact(it, stamp));
    case "directory":
      return read("/directories", wire.wireDirectory, (it) => wire.directoryFact(it, stamp));
    case "directoryUser":
      return read("/directory_users", wire.wireDirectoryUser, (it) => wire.directoryUserFact(it, dated(it)));
    case "group":
      return read("/directory_groups", wire.wireGroup, (it) => wire.groupFact(it, stamp));
    case "pair":
      return (await groupIdsOf(client, subject, patience)).has(id)
        ? wire.pairFact(subject, id, directoryId, stamp)
        : null;
    case "membership":
      return read("/user_management/organization_memberships", wire.wireMembership, (it) =>
        wire.membershipFact(it, dated(it)),
      );
    default:
      throw new Error(`There is no looking up a fact of the kind ${kind}.`);
  }
}

/** A directory's deletion takes its users and groups with it, and that is not their leaving. */
export const directoryIsGone = async (client: WorkOSClient, id: string, patience: Patience) =>
  (await getDirectory(client, id, patience))?.isDeleting !== false;
