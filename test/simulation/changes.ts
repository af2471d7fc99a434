import * as workos from "./workos.ts";
import {
  accountAt,
  accountsOf,
  activeRecords,
  assignedRole,
  canUseOwnAddress,
  create,
  emit,
  grantsVoidAt,
  holderOf,
  isEntitled,
  leftAt,
  newId,
  newPerson,
  openDirectory,
  openInvitation,
  standingRecords,
  update,
} from "./world.ts";

// What happens in the directories and in WorkOS. Each change is given two numbers with which to choose whom it is
// about and how, and does nothing if it cannot be made.

export const pick = (items, n) => items[n % items.length];
export const someone = (world, n, test) =>
  pick(
    world.people.filter((it) => !it.isGone && test(it)),
    n,
  );

const ROLES = ["member", "admin", "auditor", "owner"];
const liveDirectories = (world) => world.directories.filter(({ isDeleted }) => !isDeleted);
const isEmployed = (person) => activeRecords(person).length > 0;
const isWorking = (person) => standingRecords(person).some(({ state }) => state === "active");
export const lastAddressOf = (person) => person.address ?? person.lastAddress;
const isOut = (world, person) => grantsVoidAt(person) > 0 && !isEntitled(world, person);
const freeAddress = (world, n) =>
  pick(
    world.addresses.filter((address) => !holderOf(world, address)),
    n,
  );

/** Whether the WorkOS user at their address, if there is one, is theirs to sign in as. */
function hasOwnSignIn(world, person) {
  const account = accountAt(world, person.address);
  return canUseOwnAddress(world, person) && (!account || (account.owner === person && !account.isLoose));
}

/** A leaver's WorkOS user is the sign-in of whoever has its address now. */
export function passOnAccounts(world) {
  for (const account of world.accounts) {
    const heir = !account.isDeleted && holderOf(world, account.wire.email);
    if (!heir || heir === account.owner) continue;
    if (account.owner.isTangled) heir.isTangled = account.isLoose = true;
    if (isEntitled(world, account.owner) || !isEntitled(world, heir)) continue;
    // One who has a sign-in already does not need it, so either of the two may be left with it.
    if (accountsOf(world, heir).length > 0) heir.isTangled = account.isLoose = account.owner.isGone = true;
    Object.assign(account, { formerOwner: account.owner, owner: heir, passedAt: world.now() });
  }
}

/** Muster cannot tell a newcomer from a leaver at the same address, unless a directory knows both. */
function displace(world, newcomer, byDirectory) {
  for (const other of world.people) {
    const account = accountsOf(world, other).find(({ wire }) => wire.email === newcomer.address);
    if (other === newcomer || !(account || lastAddressOf(other) === newcomer.address) || isEntitled(world, other))
      continue;
    const invitation = openInvitation(world, other);
    if (invitation && other.address === newcomer.address) workos.revokeInvitation(world, invitation);
    if (other.address === newcomer.address) Object.assign(other, { address: null, lastAddress: other.address });
    if (!byDirectory || other.records.length === 0) other.isGone = true;
    if (!byDirectory) other.guestCameTo = newcomer.address;
    if (account && other.isGone && !byDirectory)
      Object.assign(account, { formerOwner: other, owner: newcomer, accepted: [] });
  }
}

/** A newcomer whom no directory has. Only a directory's leaver, or nobody, has had the address before. */
export function newGuest(world, n, suits = (_address) => true) {
  const address = freeAddress(world, n);
  const hasBeenThere = (person) =>
    lastAddressOf(person) === address || accountsOf(world, person).some(({ wire }) => wire.email === address);
  const before = world.people.filter(hasBeenThere);
  const isClear = (it) =>
    leftAt(it) === grantsVoidAt(it) &&
    !it.isTangled &&
    !isEmployed(it) &&
    isOut(world, it) &&
    !openInvitation(world, it);
  if (!address || !suits(address) || !before.every(isClear)) return undefined;
  const guest = newPerson(world, address);
  displace(world, guest, false);
  return guest;
}

function addRecord(world, directory, email, fields) {
  const known = { directory_id: directory.wire.id, idp_id: newId(world, "idp"), email, state: "active", ...fields };
  return {
    ...create(world, "directory_user", "dsync.user.created", known),
    directory,
    state: known.state,
    groups: new Set(),
  };
}

function provision(world, person, directory, fields) {
  const record = addRecord(world, directory, person.address, fields);
  person.records.push(record);
  displace(world, person, true);
  return record;
}

function setGroup(world, record, group, isIn) {
  if (record.groups.has(group) === isIn) return;
  record.groups[isIn ? "add" : "delete"](group);
  const data = { directory_id: record.wire.directory_id, user: { ...record.wire }, group: group.wire };
  emit(world, `dsync.group.user_${isIn ? "added" : "removed"}`, `${record.wire.id} ${group.wire.id}`, data);
}

function endRecord(world, person, record, isDeleted) {
  record.state = isDeleted ? "deleted" : "inactive";
  record.endedAt = isDeleted
    ? update(world, record.wire, "dsync.user.deleted")
    : update(world, record.wire, "dsync.user.updated", { state: "inactive" });
  if (!isEmployed(person)) person.departures.push({ record, at: record.endedAt });
}

function readdress(world, person, address) {
  person.address = address;
  for (const { wire } of activeRecords(person)) update(world, wire, "dsync.user.updated", { email: address });
}

/** Mostly their own address, if it is still to be had. */
function addressToReturnTo(world, person, n) {
  const free = freeAddress(world, n);
  // A guest who came to that very address would be taken for them.
  if (person.isGone) return person.guestCameTo === free ? undefined : free;
  const isAskedIn = isEntitled(world, person) || openInvitation(world, person);
  if (canUseOwnAddress(world, person) && (n % 2 || (isAskedIn && n % 4))) return person.address;
  return free;
}

const returning = (world, n, state) => {
  const canReturn = (record) => record.state === state && !record.directory.isDeleted && !record.isSuperseded;
  const isAway = (it) => (!it.isGone || it.guestCameTo) && !isEmployed(it) && !it.isTangled;
  const person = pick(
    world.people.filter((it) => isAway(it) && it.records.some(canReturn)),
    n,
  );
  return [person, person?.records.findLast(canReturn)];
};

/** Unless it was all at one address, nobody can tell them from whoever was asked in at one of theirs meanwhile. */
function comeBack(world, person, returned, address) {
  const accounts = world.accounts.filter(({ owner, formerOwner }) => owner === person || formerOwner === person);
  const theirs = [lastAddressOf(person), person.guestCameTo, ...accounts.map(({ wire }) => wire.email)];
  const guests = world.askedIn.filter((it) => it.at > returned.endedAt && theirs.includes(it.address));
  if (guests.some((it) => it.address !== address || address !== lastAddressOf(person))) {
    for (const it of [person, ...guests.map(({ person }) => person)]) it.isTangled = true;
    // If it was they, Muster shows a member at that address still, so it is given to nobody else.
    const own = guests.filter((guest) => guest.person === person && guest.address !== address);
    world.addresses = world.addresses.filter((it) => !own.some((guest) => guest.address === it));
    const isAnother = guests.some((guest) => guest.person !== person);
    for (const record of person.records) record.staysWithGuest = isAnother && record !== returned;
  }
  Object.assign(person, { address, isGone: false });
}

const withMembership = (world, n, test) =>
  pick(
    world.accounts.filter((it) => it.membership && !it.isLoose && !it.owner.isGone && test(it.membership.wire, it)),
    n,
  );

/** Somebody whom it makes sense to invite or add, new or not. */
function outsider(world, a, b, { byInvitation }) {
  function isOutside(address) {
    const { status = "inactive", directory_managed } = accountAt(world, address)?.membership?.wire ?? {};
    return status === "inactive" && (byInvitation || !directory_managed);
  }
  return b % 2
    ? newGuest(world, a, isOutside)
    : someone(world, a, (it) => hasOwnSignIn(world, it) && isOutside(it.address) && !openInvitation(world, it));
}

export const CHANGES = {
  hire(world, a, b) {
    const address = freeAddress(world, a);
    if (address) provision(world, newPerson(world, address), pick(liveDirectories(world), b % 3 ? 0 : 1));
  },
  /** A guest is taken on, or a second directory gets someone whom the first has. */
  enrol(world, a, b) {
    const directory = pick(liveDirectories(world), b);
    const isNewThere = (it) => activeRecords(it).every((record) => record.directory !== directory);
    const canEnrol = (it) => isEntitled(world, it) && (isWorking(it) || !isEmployed(it)) && !it.isTangled;
    const person = someone(world, a, (it) => canEnrol(it) && isNewThere(it) && hasOwnSignIn(world, it));
    if (person) provision(world, person, directory);
  },
  regroup(world, a, b) {
    const person = someone(world, a, isEmployed);
    const record = person && pick(activeRecords(person), b);
    const group = record && pick(record.directory.groups, b >> 1);
    if (group) setGroup(world, record, group, !record.groups.has(group));
  },
  rename(world, a, b) {
    const [person, address] = [
      someone(world, a, (it) => isWorking(it) && !openInvitation(world, it)),
      freeAddress(world, b),
    ];
    if (!person || !address) return;
    const account = accountAt(world, person.address);
    readdress(world, person, address);
    displace(world, person, true);
    if (b % 3 === 0 && account?.owner === person && !account.isLoose && !accountAt(world, address)) {
      update(world, account.wire, "user.updated", { email: address });
      account.addresses.push(address);
    }
  },
  swap(world, a, b) {
    const canSwap = (it) => isWorking(it) && activeRecords(it).length === 1 && !openInvitation(world, it);
    const one = someone(world, a, canSwap);
    const other = one && someone(world, b, (it) => it !== one && canSwap(it));
    if (!other) return;
    const { address } = one;
    readdress(world, one, other.address);
    readdress(world, other, address);
  },
  leave(world, a, b) {
    const person = someone(world, a, isEmployed);
    if (!person) return;
    for (const record of activeRecords(person)) endRecord(world, person, record, b % 2 === 0);
    const accounts = accountsOf(world, person);
    passOnAccounts(world);
    // WorkOS may end a membership that the directory manages.
    for (const account of b % 3 ? [] : accounts) {
      const { status, directory_managed } = account.membership?.wire ?? {};
      if (status === "active" && directory_managed) workos.endMembership(world, account, "deactivate");
    }
  },
  /** One of two directories drops someone whom the other keeps. */
  drop(world, a, b) {
    const person = someone(world, a, (it) => activeRecords(it).length > 1);
    if (person) endRecord(world, person, pick(activeRecords(person), b), b > 3);
  },
  reactivate(world, a, b) {
    const [person, record] = returning(world, a, "inactive");
    const email = person && addressToReturnTo(world, person, b);
    if (!email) return;
    update(world, record.wire, "dsync.user.updated", { state: "active", email });
    record.state = "active";
    comeBack(world, person, record, email);
    person.departures = person.departures.filter((departure) => departure.record !== record);
    displace(world, person, true);
  },
  /** Under a new id, with the same `idp_id`. */
  rehire(world, a, b) {
    const [person, record] = returning(world, a, "deleted");
    const address = person && addressToReturnTo(world, person, b);
    if (!address) return;
    record.isSuperseded = true;
    comeBack(world, person, record, address);
    provision(world, person, record.directory, { idp_id: record.wire.idp_id });
  },
  /** A leaver's record is edited, or purged. */
  tidy(world, a, b) {
    const isDead = ({ state, directory }) => state === "inactive" && !directory.isDeleted;
    const record = pick(
      world.people.flatMap(({ records }) => records.filter(isDead)),
      a,
    );
    if (!record) return;
    if (b % 2) record.state = "deleted";
    update(world, record.wire, b % 2 ? "dsync.user.deleted" : "dsync.user.updated", {
      email: `9f2c${record.wire.email}`,
    });
  },
  /** A second record at somebody's address: dead from the start, or made by mistake and deleted. */
  duplicate(world, a, b) {
    const person = someone(world, a, (it) => isWorking(it) && activeRecords(it).length === 1);
    if (!person) return;
    const [{ directory }] = activeRecords(person);
    const record = addRecord(world, directory, person.address, b % 2 ? { state: "inactive" } : {});
    world.duplicates.push(record);
    if (b % 2) return;
    record.state = "deleted";
    update(world, record.wire, "dsync.user.deleted");
  },
  /** A directory's admin gives someone an owner's address for a while. */
  usurp(world, a, b) {
    const owner = someone(world, a, (it) => isWorking(it) && assignedRole(world, it) === "owner");
    const person = owner && someone(world, b, (it) => it !== owner && isWorking(it) && activeRecords(it).length === 1);
    if (!person) return;
    const { address } = person;
    readdress(world, person, owner.address);
    readdress(world, person, address);
  },
  changeProvider(world, a) {
    if (world.directories.length > 2) return;
    const directory = pick(world.directories, a);
    directory.isDeleted = true;
    update(world, directory.wire, "dsync.deleted", { state: "deleting" });
    for (const person of world.people) {
      const record = activeRecords(person).find((it) => it.directory === directory);
      if (!record) continue;
      record.state = "retired";
      // The directory that was to replace this one has let them go already.
      const wasDropped = (it) =>
        it.directory !== directory && it.createdAt > record.createdAt && it.endedAt && it.state !== "active";
      for (const next of isEmployed(person) ? [] : person.records.filter(wasDropped))
        person.departures.push({ record: next, at: next.endedAt });
    }
    for (const { membership } of world.accounts) {
      if (membership?.wire.directory_managed)
        update(world, membership.wire, "organization_membership.updated", { directory_managed: false });
    }
    openDirectory(world);
  },
  /** The first sign-in makes a WorkOS user and a membership, which nobody ends when they leave. */
  signIn(world, a, b) {
    const person = someone(world, a, (it) => isEntitled(world, it) && hasOwnSignIn(world, it));
    if (!person) return;
    const account = workos.ensureAccount(world, person);
    const { membership } = account;
    if (!membership)
      workos.openMembership(
        world,
        account,
        "active",
        pick(ROLES.slice(0, 3), b >> 1),
        b % 2 === 0 && isWorking(person),
      );
    else if (membership.wire.status === "inactive" && membership.wire.directory_managed && isWorking(person))
      workos.openMembership(world, account, "active", membership.wire.role.slug, true);
    if (account.membership.wire.status === "active") workos.openSession(world, account, person);
  },
  invite(world, a, b) {
    const person = outsider(world, a, b, { byInvitation: true });
    if (!person) return;
    const account = workos.ensureAccount(world, person);
    const role_slug = pick(ROLES.slice(0, 3), b >> 1);
    const fields = { email: person.address, state: "pending", role_slug, accepted_user_id: null };
    world.invitations.push({ ...create(world, "invitation", "invitation.created", fields), person, account });
    workos.openMembership(world, account, "pending", role_slug);
  },
  accept(world, a) {
    const invitation = pick(
      world.invitations.filter(({ wire, person }) => wire.state === "pending" && !person.isGone),
      a,
    );
    if (!invitation) return;
    const { account, wire, person } = invitation;
    update(world, account.membership.wire, "organization_membership.updated", { status: "active" });
    update(world, wire, "invitation.accepted", { state: "accepted", accepted_user_id: account.wire.id });
    account.accepted.push(invitation);
    account.letInAt = account.membership.since;
    if (isEntitled(world, person) && account.owner === person) workos.openSession(world, account, person);
  },
  withdraw(world, a) {
    const invitation = pick(
      world.invitations.filter(({ wire }) => wire.state === "pending"),
      a,
    );
    if (invitation) workos.revokeInvitation(world, invitation);
  },
  /** In WorkOS's dashboard, which may make an owner. */
  add(world, a, b) {
    const person = outsider(world, a, b, { byInvitation: false });
    if (!person) return;
    const account = workos.ensureAccount(world, person);
    workos.openMembership(world, account, "active", pick(ROLES, b >> 1));
    if (isEntitled(world, person)) workos.openSession(world, account, person);
  },
  setSlug(world, a, b) {
    const account = withMembership(world, a, ({ status }) => status === "active");
    if (account) workos.setRole(world, account.membership, pick(ROLES, b));
  },
  endMembership(world, a, b) {
    const account = withMembership(world, a, ({ status }) => status === "active" || (status === "inactive" && b % 2));
    // If Muster crashed just before making the same call, nothing could tell this from its echo.
    if (account && !account.membership.isAwaited) workos.endMembership(world, account, b % 2 ? "delete" : "deactivate");
  },
  deleteUser(world, a) {
    const account = withMembership(world, a, ({ status }) => status !== "pending");
    if (account) workos.deleteAccount(world, account);
  },
};
