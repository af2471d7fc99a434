import { groupBy, maxBy, unique } from "../../collections.ts";
import {
  type Account,
  type DirectoryUser,
  handOver,
  merge,
  newPerson,
  type Person,
  reassign,
  sourcesOf,
  type World,
} from "./people.ts";
import {
  accountStands,
  admissionStands,
  assignedRole,
  groundsOf,
  hasAccess,
  isLeaver,
  isListed,
  isOwner,
  lastStartOf,
  removedAt,
  signInsOf,
  sourcesVoidedAt,
  userStands,
  wasNamedAt,
} from "./standing.ts";

// Who is the same person: what happens when two meet at an address.

export const isInDirectory = ({ users }: Person) => users.some(({ state }) => state === "active");

export const newestUser = ({ users }: Person) => maxBy(users, ({ arrivedAt }) => arrivedAt);

/** The directory user who has held the address longest, of those with access if there are any. */
export function holderOf(world: World, address: string): Person | undefined {
  const holders = [...(world.holders.get(address) ?? [])];
  return (holders.find(userStands) ?? holders[0])?.person;
}

export const signsInAt = (person: Person, address: string) =>
  signInsOf(person).some((account) => account.trusted && account.address === address);

/** A WorkOS user may have stayed at an address that its directory user left long ago, so it is not asked first. */
function goesBy(person: Person, address: string): boolean {
  const user = newestUser(person);
  const wasInBefore = (account: Account) => accountStands(account) && account.letInAt < (user?.arrivedAt ?? 0);
  const isCurrent = user && (userStands(user) || person.accounts.some(wasInBefore));
  const admission = person.admissions.findLast(admissionStands);
  const standing = user && (isCurrent ? user : admission);
  if (!standing && signInsOf(person).length > 0) return signsInAt(person, address);
  const source =
    standing ?? user ?? person.accounts.findLast(({ trusted }) => trusted) ?? admission ?? person.admissions[0];
  return source?.address === address;
}

/** Those whom no directory has now, and who go by this address: guests, leavers, and users of a deleted directory. */
export function othersAt(world: World, address: string, { withRecords = false } = {}): Person[] {
  // Thousands of deprovisioned records may share a placeholder address, so they are read only when asked for.
  const sources = [...((withRecords && world.leavers.get(address)) || []), ...(world.others.get(address) ?? [])];
  const people = unique(sources.map(({ person }) => person));
  return people.filter((person) => !isInDirectory(person) && goesBy(person, address));
}

/** A removal of someone who was out already does not count. */
function outSince(person: Person): number {
  const startedAt = lastStartOf(groundsOf(person));
  const [first = 0] = person.losses.flatMap(({ at }) => (at >= startedAt ? at : [])).sort((a, b) => a - b);
  return Math.max(first, newestUser(person)?.leftAt ?? 0);
}

/** What is left of somebody's second WorkOS user would tie a newcomer to them. */
const isRemnant = (person: Person) => restsOnSomeone(person) && signInsOf(person).length === 0;

export function lastToLeave(people: Person[]): Person | undefined {
  const leavers = people.filter((person) => !isRemnant(person));
  return maxBy(leavers, outSince);
}

/** An owner has one WorkOS user, and no change of address joins an owner to anyone. */
export function mayJoin(one: Person, other: Person, { byRename = false } = {}): boolean {
  if (!isOwner(one) && !isOwner(other)) return true;
  return !byRename && (signInsOf(one).length === 0 || signInsOf(other).length === 0);
}

export const restsOnSomeone = ({ restsOn }: Person) => restsOn.some(({ source }) => source.person.users.some(isListed));

export function restOn(person: Person, other: Person, from = 0): void {
  const [source] = sourcesOf(other);
  const isKnown = person.restsOn.some((it) => it.source === source && it.from <= from);
  if (source && other !== person && !isKnown) person.restsOn.push({ source, from });
}

/** The directory user goes to the member who has their new address. Their WorkOS users go along, and nothing else. */
export function moveIn(world: World, mover: Person, host: Person): void {
  const [removed, voided] = [removedAt(mover), sourcesVoidedAt(mover)];
  for (const user of mover.users) user.voidedAt = Math.max(user.voidedAt, user.state === "active" ? removed : voided);
  for (const account of mover.accounts) {
    account.voidedAt = Math.max(account.voidedAt, voided);
    account.rolesVoidedAt = world.now;
  }
  for (const admission of mover.admissions) admission.voidedAt = world.now;
  for (const source of sourcesOf(mover)) handOver(world, source, host);
}

/** No grant, role, session or token of the last holder's comes with it. */
export function clear({ now }: World, account: Account): void {
  Object.assign(account, { voidedAt: now, rolesVoidedAt: now, passedAt: now });
}

export function heirAt(world: World, address: string): Person | undefined {
  const holder = holderOf(world, address);
  return holder && hasAccess(holder) ? holder : othersAt(world, address).find(hasAccess);
}

/** WorkOS has one user for each address, so it passes from a leaver to whoever has their address next. */
export function passSignIn(world: World, address: string): void {
  for (const account of world.others.get(address) ?? []) {
    const { person } = account;
    if (account.type !== "account" || !account.trusted || !signInsOf(person).includes(account)) continue;
    const heir = isLeaver(person) ? heirAt(world, address) : undefined;
    if (!heir) continue;
    if (isOwner(heir) && signInsOf(heir).length > 0) {
      restOn(person, heir);
    } else {
      handOver(world, account, heir);
      clear(world, account);
    }
  }
}

/** Active users of different directories at one address are one member. Two of one directory never are. */
function twinsAt(world: World, address: string): DirectoryUser[][] {
  const twins: DirectoryUser[][] = [];
  for (const users of groupBy(world.holders.get(address) ?? [], (user) => user.directoryId).values()) {
    for (const [index, user] of users.entries()) twins[index] = [...(twins[index] ?? []), user];
  }
  return twins.filter((users) => users.length > 1);
}

export const sharingWith = (world: World, user: DirectoryUser) =>
  twinsAt(world, user.address ?? "").find((users) => users.includes(user)) ?? [];

export function twinsOf(world: World, user: DirectoryUser): Person[] {
  return sharingWith(world, user)
    .map(({ person }) => person)
    .filter((twin) => twin !== user.person && mayBeTwins(user.person, twin));
}

/** A rename may have brought them together, so it must not give anybody's WorkOS user an owner's role. */
const mayBeTwins = (one: Person, other: Person) => !wouldMakeOwner(one, other) && !wouldMakeOwner(other, one);

/** An owner with no WorkOS user yet loses the role to a twin who signs in at another address, so that does no harm. */
function wouldMakeOwner(owner: Person, other: Person): boolean {
  const hasAccount = owner.accounts.some(({ deletedAt }) => !deletedAt);
  const isMeant = (person: Person, { addresses }: Account) => wasNamedAt(person, addresses) && isOwner(person);
  const wouldGain = (account: Account) => isMeant(owner, account) && !isMeant(other, account);
  return isOwner(owner) && signInsOf(other).some((account) => hasAccount || wouldGain(account));
}

/** Twins are kept apart until the end, so that each still has their own if they part again. */
export function joinTwins(world: World): void {
  for (const [address, { size }] of world.holders) {
    if (size < 2) continue;
    for (const [first, ...rest] of twinsAt(world, address)) {
      for (const { person } of rest) if (first && mayBeTwins(first.person, person)) merge(first.person, person);
    }
  }
}

/** It becomes a member of its own, which still ends when the directory user leaves. */
function setApart(account: Account): void {
  const { person } = account;
  const losses = person.losses.filter(({ type }) => type === "removal");
  reassign(account, { ...newPerson(), losses, restsOn: [...person.restsOn] });
  restOn(account.person, person);
}

/** Of several WorkOS users an owner keeps only one, and one that lets a leaver back in does not let the others in. */
export function separateSignIns(person: Person): void {
  if (person.accounts.length < 2) return;
  const signIns = signInsOf(person);
  if (signIns.length < 2) return;

  const isLetBackIn =
    sourcesVoidedAt(person) > 0 &&
    groundsOf(person).every(({ type, stands }) => !stands || type === "membership" || type === "invitation");
  const { role, account } = assignedRole(person);
  if (isLetBackIn) {
    for (const it of signIns.filter(accountStands)) setApart(it);
  } else if (role === "owner") {
    const kept = account?.isUser ? account : signIns[0];
    for (const it of signIns) if (it !== kept) setApart(it);
  }
}
