import type { z } from "zod";
import type { Fact, Stamp } from "../rules/facts.ts";
import * as wire from "./objects.ts";

type Reader = (data: unknown, stamp: Stamp) => Fact[];

function parse<T>(schema: z.ZodType<T>, data: unknown): T {
  const result = schema.safeParse(data);
  if (result.success) return result.data;
  const faults = result.error.issues.map((issue) => `${["data", ...issue.path].join(".")} ${issue.message}`);
  throw new Error(`The event cannot be read: ${faults.join("; ")}.`);
}

const reader =
  <T>(schema: z.ZodType<T>, toFact: (data: T, stamp: Stamp) => Fact, extra: object = {}): Reader =>
  (data, stamp) => [toFact(parse(schema, data), { ...stamp, ...extra })];

const DELETED = { deleted: true } as const;

const invitation = (state?: "accepted" | "revoked") =>
  reader(wire.wireInvitation, (data, stamp) => wire.invitationFact({ ...data, state: state ?? data.state }, stamp));

const readUserAdded: Reader = (data, stamp) => {
  const { user, group } = parse(wire.wirePair, data);
  const directoryId = directoryOf(data);
  const copied = { ...stamp, copy: true } as const;
  const facts: Fact[] = [wire.pairFact(user.id, group.id, directoryId, stamp)];
  // If their own event is lost, this is all that says since when they have had their address.
  const since = user.state === "active" && wire.readTime(user.updated_at);
  if (typeof user.state === "string")
    facts.push(wire.directoryUserFact(user, since ? { ...copied, since } : copied, directoryId));
  if (group.name !== undefined || group.idp_id !== undefined) facts.push(wire.groupFact(group, copied, directoryId));
  return facts;
};

const readUserRemoved: Reader = (data, stamp) => {
  const { user, group } = parse(wire.wirePair, data);
  return [wire.pairFact(user.id, group.id, directoryOf(data), { ...stamp, ...DELETED })];
};

const READERS = new Map<string, Reader>([
  ["dsync.activated", reader(wire.wireDirectory, wire.directoryFact)],
  ["dsync.deactivated", reader(wire.wireDirectory, wire.directoryFact)],
  ["dsync.deleted", reader(wire.wireDirectory, wire.directoryFact, DELETED)],
  ["dsync.user.created", reader(wire.wireDirectoryUser, wire.directoryUserFact)],
  ["dsync.user.updated", reader(wire.wireDirectoryUser, wire.directoryUserFact)],
  ["dsync.user.deleted", reader(wire.wireDeletedDirectoryUser, wire.directoryUserFact, DELETED)],
  ["dsync.group.created", reader(wire.wireGroup, wire.groupFact)],
  ["dsync.group.updated", reader(wire.wireGroup, wire.groupFact, { reasserts: true })],
  ["dsync.group.deleted", reader(wire.wireGroup, wire.groupFact, DELETED)],
  ["dsync.group.user_added", readUserAdded],
  ["dsync.group.user_removed", readUserRemoved],
  ["invitation.created", invitation()],
  ["invitation.resent", invitation()],
  ["invitation.accepted", invitation("accepted")],
  ["invitation.revoked", invitation("revoked")],
  ["organization.created", reader(wire.wireOrganization, wire.organizationFact)],
  ["organization.updated", reader(wire.wireOrganization, wire.organizationFact)],
  ["organization.deleted", reader(wire.wireOrganization, wire.organizationFact, DELETED)],
  ["organization_membership.created", reader(wire.wireMembership, wire.membershipFact)],
  ["organization_membership.updated", reader(wire.wireMembership, wire.membershipFact)],
  ["organization_membership.deleted", reader(wire.wireDeletedMembership, wire.membershipFact, DELETED)],
  ["user.created", reader(wire.wireUser, wire.userFact)],
  ["user.updated", reader(wire.wireUser, wire.userFact)],
  ["user.deleted", reader(wire.wireUser, wire.userFact, DELETED)],
]);

/** What to subscribe to and poll for. `dsync.deactivated` is still read, but WorkOS no longer offers it. */
export const EVENT_TYPES = [...READERS.keys()].filter((type) => type !== "dsync.deactivated");

export const isHandled = (type: string) => READERS.has(type);

/** The first id of this name on the object itself, its user or its group. */
export const nestedId = (data: unknown, name: string) =>
  wire.readId(wire.field(data, name)) ??
  wire.readId(wire.field(wire.field(data, "user"), name)) ??
  wire.readId(wire.field(wire.field(data, "group"), name));

export const directoryOf = (data: unknown) => nestedId(data, "directory_id");

export function factsIn(type: string, data: unknown, stamp: Stamp): Fact[] {
  const read = READERS.get(type);
  if (!read) throw new Error(`This version of Muster does not handle ${type}.`);
  return read(data, stamp);
}

/** What a stored event says. */
export function factsOf(event: { id: string; type: string; payload: string | null }): Fact[] {
  const envelope: unknown = JSON.parse(event.payload ?? "null");
  const at = wire.readTime(wire.field(envelope, "created_at"));
  if (at === null) throw new Error("The event cannot be put in order: created_at is missing or is not a time.");
  return factsIn(event.type, wire.field(envelope, "data"), { at, eventId: event.id });
}
