// A company as it really is: its people, and what its directories and WorkOS hold about them. Nothing here comes from
// `src`. The world knows who is who, because it made them; Muster has to work that out from the events.

export const ADDRESSES = ["a", "b", "c", "d", "e"];

/** `now` gives epoch milliseconds, and never the same twice. */
export function newWorld(orgId, now) {
  const world = {
    orgId,
    now,
    made: 0,
    people: [],
    directories: [],
    /** Directory users who are nobody. */
    duplicates: [],
    accounts: [],
    invitations: [],
    /** Who was given a membership or named at which address, and when. */
    askedIn: [],
    sessions: [],
    keys: [],
    /** Webhooks that Muster has not been sent yet. */
    outbox: [],
    /** When each object last changed. */
    lastWord: new Map(),
    addresses: ADDRESSES.map((name) => `${name}@${orgId.replace(/\W|_/g, "-").toLowerCase()}.example`),
  };
  for (const _ of [1, 2]) openDirectory(world);
  return world;
}

const iso = (at) => new Date(at).toISOString();

export const newId = (world, prefix) => `${prefix}_${world.orgId}_${String(++world.made).padStart(4, "0")}`;

/** Makes an object as WorkOS would put it on the wire. */
export function create(world, prefix, event, fields) {
  const at = world.now();
  const wire = { id: newId(world, prefix), organization_id: world.orgId, ...fields, created_at: iso(at) };
  return { wire, createdAt: update(world, wire, event, {}, at) };
}

/** Returns when it happened. */
export function update(world, wire, event, changes = {}, at = world.now()) {
  Object.assign(wire, changes, { updated_at: iso(at) });
  emit(world, event, wire.id, { ...wire }, at);
  return at;
}

export function emit(world, event, about, data, at = world.now()) {
  world.lastWord.set(about, at);
  world.outbox.push({ about, at, id: newId(world, "event"), event, data, created_at: iso(at) });
}

export function openDirectory(world) {
  const directory = create(world, "directory", "dsync.activated", { name: "Directory", state: "active" });
  directory.groups = ["admin", null].map((role) => {
    const name = `${role ? "Admins" : "Staff"} ${world.directories.length}`;
    const fields = { directory_id: directory.wire.id, idp_id: name, name };
    return { ...create(world, "directory_group", "dsync.group.created", fields), role, directory };
  });
  world.directories.push(directory);
}

export function newPerson(world, address) {
  const person = {
    name: `person ${world.people.length}`,
    address,
    records: [],
    /** Each time that a directory let them go, and has not taken them back since. */
    departures: [],
    removals: [],
    /** When the end of a WorkOS membership left them with nothing. */
    lapses: [],
    admissions: [],
    assigned: null,
    inTeam: null,
    /** Somebody else has come in their place, so that they can return only from a directory, at another address. */
    isGone: false,
    /** They have had two WorkOS users at once, or a guest and a leaver have shared a member. Only in or out is sure of them. */
    isTangled: false,
  };
  world.people.push(person);
  return person;
}

export const accountsOf = (world, person) => world.accounts.filter((it) => it.owner === person && !it.isDeleted);
export const accountAt = (world, address) => world.accounts.find((it) => it.wire.email === address && !it.isDeleted);
export const activeRecords = (person) => person.records.filter(({ state }) => state === "active");
export const openInvitation = (world, person) =>
  world.invitations.find((it) => it.person === person && it.wire.state === "pending");

// What each person is entitled to.

const last = (times) => Math.max(0, ...times);
export const leftAt = (person) => last(person.departures.map(({ at }) => at));
const voidAt = (person) => Math.max(leftAt(person), last(person.removals));
export const grantsVoidAt = (person) => Math.max(voidAt(person), last(person.lapses));

export const standingRecords = (person) =>
  person.records.filter(({ state, createdAt }) =>
    state === "active" ? createdAt > last(person.removals) : state === "retired" && createdAt > voidAt(person),
  );

/** Active, or inactive only because Muster made it so. */
export const isPresent = (membership) =>
  (membership?.wire.status === "active" && !membership.isStray) || Boolean(membership?.isHeld);

function membershipStands({ membership, owner, passedAt }) {
  const cutoff = Math.max(voidAt(owner), passedAt);
  return isPresent(membership) && (membership.isDirectorys ? cutoff === 0 : membership.since > cutoff);
}

const standingInvitation = ({ accepted, owner, passedAt, endedAt }) =>
  accepted.findLast(({ createdAt }) => createdAt > Math.max(voidAt(owner), passedAt, endedAt));

export const isEntitled = (world, person) =>
  standingRecords(person).length > 0 ||
  person.admissions.some(({ at, hasEnded }) => !hasEnded && at > voidAt(person)) ||
  accountsOf(world, person).some((account) => membershipStands(account) || standingInvitation(account));

export function assignedRole(world, person) {
  const [{ assigned }, [account]] = [person, accountsOf(world, person)];
  // Nobody can tell an owner's first sign-in at a new address from a stranger's.
  const isMeant = !account || account === assigned?.account || account.addresses.includes(assigned?.address);
  if (assigned && assigned.at > grantsVoidAt(person) && (isMeant || assigned.role !== "owner")) return assigned.role;
  const { membership } = account ?? {};
  if (!isPresent(membership) || membership.roleSetAt <= account.passedAt)
    return (account && standingInvitation(account)?.wire.role_slug) ?? "member";
  const { slug } = membership.wire.role;
  const wasGivenAndKept = membershipStands(account) || membership.roleSetAt > last(person.removals);
  return slug === "owner" && (membership.isRoleDirectorys || !wasGivenAndKept) ? "member" : slug;
}

export const MANUAL_TEAM = "Manual";

/** Null for someone who should have no access. */
export function entitlement(world, person) {
  if (!isEntitled(world, person)) return null;
  const groups = standingRecords(person).flatMap((record) => [...record.groups]);
  const isMapped = groups.some(({ role, directory }) => role && !directory.isDeleted);
  const role = assignedRole(world, person);
  const isAdded = person.inTeam?.isIn && person.inTeam.at > grantsVoidAt(person);
  const teams = new Set([...groups.map(({ wire }) => wire.name), ...(isAdded ? [MANUAL_TEAM] : [])]);
  return { role: isMapped && role !== "owner" ? "admin" : role, teams: [...teams].sort() };
}

// Addresses. One person has each at a time.

const hasAddress = (world, person) =>
  activeRecords(person).length > 0 || (!person.isGone && (isEntitled(world, person) || openInvitation(world, person)));

export const holderOf = (world, address) => world.people.find((it) => it.address === address && hasAddress(world, it));

export const canUseOwnAddress = (world, person) =>
  !person.isGone && person.address !== null && (holderOf(world, person.address) ?? person) === person;
