import { groupBy, unique } from "../collections.ts";
import { counted, dateOf, type Fact, type FactOf, ofKind, type Stamp, type Version } from "./facts.ts";

const FOREVER = Number.POSITIVE_INFINITY;

/** A stretch of time for which a directory user held an address. */
export interface Tenure {
  holder: DirectoryUser;
  address: string;
  from: number;
  until: number;
  /** Set if it ended because the holder was given another address. */
  next?: Tenure;
}

export interface DirectoryUser {
  id: string;
  directoryId: string | null;
  idpId: string | null;
  email: string | null;
  name: string | null;
  /** `retired`: active when its directory was deleted. */
  state: "active" | "retired" | "deprovisioned";
  createdAt: number;
  /** 0 unless deprovisioned. */
  deprovisionedAt: number;
  /** Oldest first. */
  tenures: Tenure[];
  groups: { id: string; at: number }[];
}

/** A WorkOS membership or an accepted invitation. */
export interface Grant {
  type: "membership" | "invitation";
  id: string;
  createdAt: number;
  /** When a membership that had been inactive became active again, or 0. */
  reactivatedAt: number;
  /** As far as WorkOS is concerned. A deprovisioning or a removal may still void it. */
  stands: boolean;
  role: string | null;
  directoryManaged: boolean;
}

/** A WorkOS user, or an accepted invitation that names none. */
export interface Account {
  id: string;
  isUser: boolean;
  name: string | null;
  /** The present one first. Only a trusted address can join the account to anyone. */
  addresses: { address: string; from: number; until: number; trusted: boolean }[];
  /** Newest first. */
  grants: Grant[];
  /** When a membership of theirs last ended, or 0. */
  endedAt: number;
}

export interface Sources {
  directoryUsers: DirectoryUser[];
  accounts: Account[];
}

/** Reads facts as the things that can make someone a member. */
export function readSources(facts: Fact[], directoryDeletedAt: ReadonlyMap<string | null, number>): Sources {
  const pairs = groupBy(ofKind(facts, "pair"), (pair) => pair.subject);
  const directoryUsers = ofKind(facts, "directoryUser").flatMap((fact) =>
    readDirectoryUser(fact, pairs.get(fact.id) ?? [], directoryDeletedAt),
  );

  const memberships = groupBy(ofKind(facts, "membership"), (fact) => fact.subject);
  const accepted = ofKind(facts, "invitation").filter((fact) => fact.history[0]?.state === "accepted");
  const invitations = groupBy(accepted, (fact) => fact.history[0]?.acceptedUserId ?? fact.id);
  const users = new Map(ofKind(facts, "user").map((fact) => [fact.id, fact.history]));
  const accounts = unique([...memberships.keys(), ...invitations.keys()]).map((id) =>
    readAccount(id, users.get(id) ?? [], memberships.get(id) ?? [], invitations.get(id) ?? []),
  );
  return { directoryUsers, accounts };
}

/** Old payloads lack the object's own `created_at`. The first that was heard of it stands in. */
function createdAtOf(history: (Stamp & { createdAt: number | null })[]): number {
  return history.find((version) => version.createdAt !== null)?.createdAt ?? Math.min(...history.map(dateOf));
}

function readDirectoryUser(
  fact: FactOf<"directoryUser">,
  pairs: FactOf<"pair">[],
  directoryDeletedAt: ReadonlyMap<string | null, number>,
): DirectoryUser[] {
  const retiredAt = directoryDeletedAt.get(fact.directoryId);
  const history = counted(fact.history, retiredAt);
  const [latest] = history;
  if (!latest) return [];
  // Providers mangle a leaver's address and deletions may carry only an id, so describe them as they last worked.
  const described = history.find((version) => version.active) ?? latest;
  const user: DirectoryUser = {
    id: fact.id,
    directoryId: fact.directoryId,
    idpId: described.idpId,
    email: described.email,
    name: described.name,
    state: !latest.active ? "deprovisioned" : retiredAt === undefined ? "active" : "retired",
    createdAt: createdAtOf(history),
    deprovisionedAt: latest.active ? 0 : dateOf(latest),
    tenures: [],
    groups: pairs.flatMap((pair) => {
      const [version] = counted(pair.history, directoryDeletedAt.get(pair.directoryId ?? fact.directoryId));
      return version && !version.deleted ? [{ id: pair.id, at: version.at }] : [];
    }),
  };
  for (const version of history.toReversed()) extendTenures(user, version);
  return [user];
}

function extendTenures(holder: DirectoryUser, version: Version<"directoryUser">): void {
  const { active, email: address } = version;
  const from = dateOf(version);
  const last = holder.tenures.at(-1);
  const open = last?.until === FOREVER ? last : undefined;
  if (active && open?.address === address) return;
  if (open) open.until = from;
  if (address === null || (!active && last?.address === address)) return;
  // An address that is first seen on a leaver is held for no time, yet still voids what came before it.
  const tenure = { holder, address, from, until: active ? FOREVER : from };
  if (open && active) open.next = tenure;
  holder.tenures.push(tenure);
}

function readAccount(
  id: string,
  user: Version<"user">[],
  memberships: FactOf<"membership">[],
  invitations: FactOf<"invitation">[],
): Account {
  const exists = !user[0]?.deleted;
  const endings = memberships.flatMap(({ history }) =>
    history[0]?.status === "active" ? [] : history.filter(({ status }) => status === "inactive").map(dateOf),
  );
  const endedAt = Math.max(0, ...endings);
  const grants = [
    ...memberships.map(({ id, history }): Grant => {
      const { status, role = null, directoryManaged = false } = history[0] ?? {};
      const stands = exists && status === "active";
      const reactivatedAt =
        (stands && history[history.findIndex((version) => version.status === "inactive") - 1]?.at) || 0;
      return { type: "membership", id, createdAt: createdAtOf(history), reactivatedAt, stands, role, directoryManaged };
    }),
    ...invitations.map(({ id, history }): Grant => {
      const [createdAt, role] = [createdAtOf(history), history[0]?.role ?? null];
      return {
        type: "invitation",
        id,
        createdAt,
        reactivatedAt: 0,
        stands: exists && createdAt > endedAt,
        role,
        directoryManaged: false,
      };
    }),
  ];
  const newestFirst = invitations.toSorted((a, b) => createdAtOf(b.history) - createdAtOf(a.history));
  return {
    id,
    isUser: invitations[0]?.id !== id,
    name: user.find((version) => !version.deleted)?.name ?? null,
    addresses: addressesOf(user, unique(newestFirst.map(({ history }) => history[0]?.email))),
    endedAt,
    grants: grants.sort((a, b) => b.createdAt - a.createdAt),
  };
}

function addressesOf(user: Version<"user">[], invited: string[]): Account["addresses"] {
  const addresses: Account["addresses"] = [];
  for (const version of user.toReversed()) {
    if (version.email === null) continue;
    const trusted = version.verified || invited.includes(version.email);
    const [present] = addresses;
    if (present?.address === version.email) {
      present.trusted ||= trusted;
      continue;
    }
    if (present) present.until = version.at;
    addresses.unshift({ address: version.email, from: present ? version.at : 0, until: FOREVER, trusted });
  }
  if (addresses.length > 0) return addresses;
  return invited.slice(0, 1).map((address) => ({ address, from: 0, until: FOREVER, trusted: true }));
}
