import { byId, disjointSets, groupBy } from "../collections.ts";
import { type AddressBook, addressBook, type Claim } from "./addresses.ts";
import type { Member } from "./members.ts";
import type { Account, DirectoryUser, Sources } from "./sources.ts";

const FOREVER = Number.POSITIVE_INFINITY;

/** The sources that belong to one human. */
export interface Person extends Sources {
  /** Members that were let in by hand, by naming or restoring them, and turn out to be this person. */
  admittedIds: string[];
}

export interface People {
  people: Person[];
  /**
   * By the id of a grant or an admitted member: when the directory user whose address it rested on was
   * deprovisioned. It holds even where the two are not one person.
   */
  voidedAt: Map<string, number>;
  /** By directory user: the ids of those who were at an address before them. */
  movedInWith: Map<string, string[]>;
}

interface SourcedClaim extends Claim {
  sourceId: string;
  reactivatedAt: number;
  /** Made by a person, not by a directory's provisioning. */
  deliberate: boolean;
}

type Join = (a: string, b: string) => void;

/** Sorts sources into people. It goes by the facts' dates alone, never by the order in which they arrived. */
export function findPeople({ directoryUsers, accounts }: Sources, members: Member[]): People {
  const admitted = members.filter((member) => member.decisions.admission);
  const accountClaims = accounts.map(claimsOfAccount);
  const admissionClaims = admitted.map(claimsOfAdmission);
  const claims = [...accountClaims, ...admissionClaims].flat();
  const book = addressBook(directoryUsers, claims);
  const { join, rootOf } = disjointSets();

  for (const user of directoryUsers) if (user.state === "retired") joinSuccessor(user, book, join);
  for (const user of directoryUsers) joinNamesakes(user, book, join);
  for (const own of accountClaims) joinByClaims(own, book, join);

  const [usersById, accountsById] = [byId(directoryUsers), byId(accounts)];
  const staysWithMember = (id: string) =>
    accountsById.has(id) || usersById.get(id)?.tenures.every((tenure) => !book.endedInMove(tenure));
  for (const member of admitted) {
    const anchorId = member.lineage.find(staysWithMember);
    if (anchorId) join(anchorId, member.id);
    // Someone who has an active directory user goes where that goes, whatever address they were let in at.
    if (usersById.get(anchorId ?? "")?.state !== "active") joinByClaims(claimsOfAdmission(member), book, join);
  }

  const voidedAt = new Map<string, number>();
  for (const claim of claims) {
    const leftAt = book.holdersOf(claim)[0]?.holder.deprovisionedAt ?? 0;
    voidedAt.set(claim.sourceId, Math.max(leftAt, voidedAt.get(claim.sourceId) ?? 0));
  }

  const everyone = groupBy([...directoryUsers, ...accounts, ...admitted], ({ id }) => rootOf(id));
  const people = [...everyone.values()].map((parts) => ({
    directoryUsers: parts.filter((part) => "tenures" in part),
    accounts: parts.filter((part) => "grants" in part),
    admittedIds: parts.filter((part) => "decisions" in part).map(({ id }) => id),
  }));
  const movedInWith = new Map(directoryUsers.map((user) => [user.id, user.tenures.flatMap(book.alreadyThere)]));
  return { people, voidedAt, movedInWith };
}

/** Present address first, and within an address the newest grant first. */
function claimsOfAccount(account: Account): SourcedClaim[] {
  return account.addresses.flatMap(({ address, from, until, trusted }) =>
    account.grants.map(({ id, createdAt, reactivatedAt, stands, directoryManaged }) => ({
      by: account.id,
      sourceId: id,
      reactivatedAt,
      address,
      at: Math.max(createdAt, from),
      until,
      trusted,
      stands,
      deliberate: !directoryManaged,
    })),
  );
}

function claimsOfAdmission({ id, decisions: { admission, removal } }: Member): SourcedClaim[] {
  if (!admission?.email) return [];
  const { email: address, at } = admission;
  const stands = at > (removal?.at ?? 0);
  return [
    { by: id, sourceId: id, reactivatedAt: 0, address, at, until: FOREVER, trusted: true, stands, deliberate: true },
  ];
}

/** A deleted directory's user is whoever the next directory has at that address, and gives it up when they do. */
function joinSuccessor(retired: DirectoryUser, book: AddressBook, join: Join): void {
  const tenure = retired.tenures.at(-1);
  if (tenure?.until !== FOREVER) return;
  const successor = book
    .holdersOf({ address: tenure.address, at: retired.createdAt, until: FOREVER })
    .find(({ holder }) => holder.directoryId !== retired.directoryId);
  if (!successor) return;
  join(successor.holder.id, retired.id);
  tenure.until = successor.until;
}

/** Directory users are one person if one had the address as long as the other did, or it came back to the same `idp_id`. */
function joinNamesakes(user: DirectoryUser, book: AddressBook, join: Join): void {
  const final = user.tenures.at(-1);
  const isWaiting = user.state !== "deprovisioned" && user.email === null;
  if (!final || isWaiting) return;
  for (const tenure of user.tenures) {
    for (const other of book.tenuresAt(tenure.address)) {
      const heldToTheEnd = tenure === final && other.from < final.until && other.until >= final.until;
      const cameBack = user.state !== "active" && user.idpId !== null && user.idpId === other.holder.idpId;
      if (heldToTheEnd || cameBack) join(other.holder.id, user.id);
      // Thousands may share a placeholder address. Those who have it now all meet at the first of them.
      if (heldToTheEnd && user.state === "active") break;
    }
  }
}

/** `claims` are those of one claimant, best first. */
function joinByClaims(claims: SourcedClaim[], book: AddressBook, join: Join): void {
  const trusted = claims.filter((claim) => claim.trusted);
  for (const claim of trusted) {
    const tenure = book.holdersOf(claim).find((held) => !book.endedInMove(held));
    if (!tenure) continue;
    // WorkOS has one user for each address. Reactivated after a leaver, it is the sign-in of whoever has the address now.
    const isReused = tenure.holder.state === "deprovisioned" && claim.reactivatedAt > tenure.until;
    const [successor] = isReused ? book.holdersOf({ ...claim, at: claim.reactivatedAt }) : [];
    join((successor ?? tenure).holder.id, claim.by);
    // A leaver who was let back in by hand is an active member at that address when the directory provisions it again.
    const leaver = claim.stands && claim.deliberate && claim.at < tenure.from && book.leaverBefore(claim);
    if (leaver) join(leaver.id, claim.by);
    return;
  }
  const present = trusted.find((claim) => claim.until === FOREVER);
  if (!present) return;
  join(`mailto:${present.address}`, present.by);
  const leaver = book.leaverBefore(present);
  if (leaver) join(leaver.id, present.by);
}
