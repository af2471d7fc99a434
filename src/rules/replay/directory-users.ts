import {
  clear,
  heirAt,
  isInDirectory,
  mayJoin,
  moveIn,
  newestUser,
  othersAt,
  passSignIn,
  restOn,
  restsOnSomeone,
  sharingWith,
  twinsOf,
} from "./identity.ts";
import {
  type Account,
  addSource,
  type DirectoryUser,
  handOver,
  merge,
  newPerson,
  type Person,
  placeAt,
  type Source,
  sourcesOf,
  type World,
} from "./people.ts";
import { hasAccess, isLeaver, isOwner, signInsOf, userStands } from "./standing.ts";
import type { DirectoryRecord, MomentOf } from "./timeline.ts";

// What a directory says of its users.

/** A directory user is known by directory and `idp_id`, so a new record of the same one is the same person. */
function userOf(world: World, record: DirectoryRecord): DirectoryUser {
  const known = world.sources.get(record.id);
  if (known?.type === "user") return known;
  const person = world.identities.get(record.identity)?.person ?? newPerson();
  const blank = { address: null, name: null, past: [], voidedAt: 0, arrivedAt: 0, leftAt: 0 };
  const user = addSource<DirectoryUser>(world, { type: "user", ...record, ...blank, state: "deprovisioned", person });
  world.identities.set(record.identity, user);
  return user;
}

export function provision(world: World, { record, address, name }: MomentOf<"provisioned">): void {
  const user = userOf(world, record);
  user.name = name;
  if (user.identity !== record.identity) {
    if (world.identities.get(user.identity) === user) world.identities.delete(user.identity);
    user.identity = record.identity;
    world.identities.set(user.identity, user);
  }
  if (user.state === "active" && user.address === address) return;

  if (user.state !== "active") comeBack(world, user, address);
  const former = user.address ?? newestUser(user.person)?.address ?? address;
  user.state = "active";
  user.arrivedAt = world.now;
  placeAt(world, user, address);
  if (address !== null) arrive(world, user, address, former !== address);
}

/** They have all that they had, unless somebody else may have come in as that member meanwhile. Then they start afresh. */
function comeBack(world: World, user: DirectoryUser, address: string | null): void {
  const { person } = user;
  const last = newestUser(person);
  if (!last?.arrivedAt) return;
  const mayBeAnother = (guest: Source) => last.address !== address || trustedAddressOf(guest) !== address;
  const hasGuest = !isInDirectory(person) && askedInSince(person, awaySince(user)).some(mayBeAnother);
  const losses = person.losses.filter((loss) => loss.type !== "deprovisioning" || loss.of !== user);
  if (!hasGuest && person.users.every(({ state, identity }) => state !== "active" || identity === user.identity)) {
    person.losses = losses;
    return;
  }
  const sourceIds = sourcesOf(person).map(({ id }) => id);
  if (hasGuest) world.partings.push({ at: world.now, returner: user, guest: person, sourceIds });
  // Any other loss may have been theirs. And the guest may be they, so must not outlast them.
  handOver(world, user, { ...newPerson(), losses: losses.map((loss) => ({ ...loss })) });
  if (hasGuest) restOn(person, user.person, world.now);
}

const trustedAddressOf = (source: Source) => (source.type !== "account" || source.trusted ? source.address : undefined);

/** Whoever was invited, added or named as this person, whether or not they came in. The directory asks nobody in. */
function askedInSince({ accounts, admissions }: Person, time: number): Source[] {
  const wasAsked = ({ invitedAt, letInAt, memberships }: Account) =>
    Math.max(invitedAt, letInAt) > time || memberships.some((it) => !it.isDirectorysOwn && it.since > time);
  return [...accounts.filter(wasAsked), ...admissions.filter(({ type, at }) => type === "named_owner" && at > time)];
}

/** The deprovisioning that came with this user's end, or the first after it if another directory still had them. */
function awaySince({ person, identity }: DirectoryUser): number {
  const endedAt = Math.max(...person.users.map((it) => (it.identity === identity ? it.leftAt : 0)));
  return Math.min(...person.losses.flatMap(({ type, at }) => (type === "deprovisioning" && at >= endedAt ? at : [])));
}

/** When a directory user arrives at an address, they become one with the guest who has it. */
function arrive(world: World, user: DirectoryUser, address: string, byRename: boolean): void {
  const others = othersAt(world, address);
  const isExpected = others.some((other) => other !== user.person && hasAccess(other));
  for (const other of others) {
    if (other === user.person) continue;
    if (isLeaver(other)) {
      const isNewcomer = !byRename && !isExpected && user.leftAt === 0 && twinsOf(world, user).length === 0;
      if (isNewcomer && other.users.length === 0) succeedGuest(world, user.person, other);
    } else if (
      restsOnSomeone(other) ||
      !(mayJoin(user.person, other, { byRename }) || isFirstSignIn(user.person, other)) ||
      (byRename && isLeaver(user.person))
    ) {
      restOn(other, user.person, world.now);
    } else if (byRename && hasAccess(other)) {
      moveIn(world, user.person, other);
    } else {
      merge(user.person, other);
    }
  }
  // An unverified address joins nobody, but it is no way to outlast a deprovisioning either.
  for (const source of world.others.get(address) ?? []) {
    if (source.type === "account" && !source.trusted && source.person.users.length === 0)
      restOn(source.person, user.person, world.now);
  }
  passSignIn(world, address);
}

/** A WorkOS user that was never let in may be an owner's first. Whether they are still one, `assignedRole` says. */
const isFirstSignIn = (person: Person, other: Person) =>
  signInsOf(person).length === 0 && !hasAccess(other) && !isOwner(other);

/** A guest who was out is let in again under their old `userId`, without what they had. */
function succeedGuest(world: World, person: Person, guest: Person): void {
  if (signInsOf(person).length > 0 || restsOnSomeone(guest)) return;
  merge(person, guest);
  if (hasAccess(person)) for (const account of person.accounts) clear(world, account);
}

/** A deprovisioning dates from when the user first went inactive. Editing or purging the record changes nothing. */
export function deprovision(world: World, moment: MomentOf<"deprovisioned">): void {
  const isNew = !world.sources.has(moment.id);
  const user = userOf(world, moment.record);
  if (isNew) provision(world, { ...moment, type: "provisioned" });
  if (user.state !== "active") return;

  const hasTwin = leave(world, user, "deprovisioned");
  const { person, address } = user;
  user.leftAt = world.now;
  // An earlier record ended no later than when the directory made another of the same person.
  const successor = person.users.find((it) => it.state === "active" && it.identity === user.identity);
  const at = successor ? (successor.createdAt > user.createdAt ? successor.createdAt : 0) : hasTwin ? 0 : world.now;
  if (at > 0) person.losses.push({ type: "deprovisioning", at, of: user });

  // Providers mangle a leaver's address. But it may also be one that they had, whose event has not come.
  if (moment.address !== null && moment.address !== address)
    for (const other of othersAt(world, moment.address)) restOn(other, person);
  passOnSignIns(world, person);
}

/** Whoever is at the address already and has a WorkOS user of their own needs no second. */
function passOnSignIns(world: World, person: Person): void {
  for (const { address } of signInsOf(person)) {
    const heir = address === null ? undefined : heirAt(world, address);
    if (address !== null && heir && signInsOf(heir).length === 0) passSignIn(world, address);
  }
}

/** Deleting a directory locks nobody out, except whom the next directory has deprovisioned already. */
export function retire(world: World, { id }: MomentOf<"retired">): void {
  const user = world.sources.get(id);
  if (user?.type !== "user" || leave(world, user, "retired")) return;
  const { users, losses } = user.person;
  for (const next of users) {
    if (next.state === "deprovisioned" && next.directoryId !== user.directoryId && next.createdAt > user.createdAt)
      losses.push({ type: "deprovisioning", at: next.leftAt, of: next });
  }
  if (isLeaver(user.person)) passOnSignIns(world, user.person);
}

/** If another directory has them too, they stay that member, and only this one's groups go. Returns whether one does. */
function leave(world: World, user: DirectoryUser, state: DirectoryUser["state"]): boolean {
  const carriesOn = (it: DirectoryUser) => it.address === user.address && (userStands(it) || !userStands(user));
  const twin = twinsOf(world, user).find(({ users }) => users.some(carriesOn));
  if (twin) mergeTwins(twin, user.person);
  // A twin who had to be kept apart is still the one whose leaving will be heard of.
  else if (state === "retired")
    for (const other of sharingWith(world, user)) restOn(user.person, other.person, world.now);
  user.state = state;
  placeAt(world, user, user.address);
  return twin !== undefined;
}

/** They were one member already, so a loss of both that one has got over must not void keys a second time. */
function mergeTwins(twin: Person, person: Person): void {
  merge(twin, person);
  if (hasAccess(twin)) for (const loss of twin.losses) loss.overAt ??= loss.at;
}
