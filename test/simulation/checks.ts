import { keyShouldWork } from "./decisions.ts";
import {
  accountsOf,
  activeRecords,
  entitlement,
  grantsVoidAt,
  isEntitled,
  isPresent,
  leftAt,
  standingRecords,
} from "./world.ts";

// What must always be true once things have come to rest. Each fault names the promise that it breaks.

const RANK = { auditor: 0, member: 0, admin: 1, owner: 2 };
const describe = (access) => (access ? `${access.role} in [${access.teams}]` : "no access");

/** A directory has them, and no removal can have been taken to be about them. */
const isSurelyIn = (world, person) =>
  standingRecords(person).some(
    ({ state, createdAt }) =>
      state === "active" && world.people.every(({ removals }) => removals.every((at) => at < createdAt)),
  );

/** An owner renamed to where somebody's old WorkOS user lies may stay one, as a member whom nobody can sign in as. */
const isOwnerApart = (person, accounts, { role, signIns }) =>
  role === "owner" &&
  person.assigned?.role === "owner" &&
  person.assigned.at > grantsVoidAt(person) &&
  accounts.length > 0 &&
  accounts.every(({ wire, formerOwner }) => formerOwner && !(wire.id in signIns));

/** After lost events or a return elsewhere, someone's old record or their naming may be a member beside their own. */
function whoseOtherSelf(world, { sourceIds, email }) {
  const holds = ({ wire }) => sourceIds.includes(wire.id);
  const isInUse = (it) => [...activeRecords(it), ...standingRecords(it), ...accountsOf(world, it)].some(holds);
  if (world.people.some(isInUse)) return undefined;
  const wasTheirs = (it) => [...it.records, ...world.accounts.filter(({ owner }) => owner === it)].some(holds);
  return world.people.findLast((it) => isEntitled(world, it) && (wasTheirs(it) || it.namedAt === email));
}

/** With `lostSome`, a reconcile has stood in for lost webhooks, and may rightly give less than they would have. */
export async function* faultsIn(world, muster, { lostSome }) {
  const active = (await muster.members()).filter(({ status }) => status === "active");
  const claimed = new Set();
  const memberOf = new Map();

  for (const person of world.people) {
    const accounts = accountsOf(world, person).filter(({ isLoose }) => !isLoose);
    // A leaver's `userId` may go to the next holder of their address, when it cannot be told that they are two.
    const maySplit = lostSome || person.records.some((it) => "staysWithGuest" in it);
    const mayHavePassed = maySplit || person.address === null;
    const stands = (it) => it.state === "active" || (standingRecords(person).includes(it) && !it.staysWithGuest);
    const records = person.records.filter((it) => !mayHavePassed || stands(it));
    const ids = [...records, ...accounts].map(({ wire }) => wire.id);
    const isAnothers = (signIns) =>
      world.accounts.some((it) => !it.isDeleted && it.owner !== person && it.wire.id in signIns);
    const isTheirs = ({ sourceIds, email, signIns }) =>
      sourceIds.some((id) => ids.includes(id)) ||
      (ids.length === 0 && person.admissions.length > 0 && email === person.address && !isAnothers(signIns));
    const members = active.filter((it) => isTheirs(it) || (maySplit && whoseOtherSelf(world, it) === person));
    const should = entitlement(world, person);
    // Whoever came in their place has their member now.
    if (person.isGone) continue;
    for (const member of members) {
      if (claimed.has(member)) yield `leavers: ${person.name} is one member with somebody else`;
      claimed.add(member);
    }
    memberOf.set(person, members);
    const apart = should && should.role !== "owner" && members.find((it) => isOwnerApart(person, accounts, it));
    if (person.isTangled) yield* faultsOfTangled(world, person, members);
    else if (!apart) yield* faultsOfPerson(world, person, members, should, accounts, lostSome);
    else if (members.some((it) => it !== apart && it.role === "owner"))
      yield `ownership: a rename has passed on that of ${person.name}`;
  }

  for (const member of active) {
    const isLoose = world.accounts.some((it) => it.isLoose && it.wire.id in member.signIns);
    if (!claimed.has(member) && !isLoose) yield `leavers: ${member.email} has access, and is nobody`;
    const signIns = world.accounts.filter(({ wire, isDeleted }) => !isDeleted && wire.id in member.signIns);
    if (member.role === "owner" && signIns.length > 1) yield `ownership: ${member.email} has two WorkOS users`;
  }

  for (const { account, person, at, isOpen } of world.sessions) {
    if (account.isLoose && person.isTangled) continue;
    const signedInAs = active.find(({ signIns }) => at >= (signIns[account.wire.id] ?? Number.POSITIVE_INFINITY));
    const isOwn = memberOf.get(person)?.includes(signedInAs);
    if (signedInAs && !isOwn) yield `leavers: a token of ${person.name} is taken for ${signedInAs.email}`;
    if (isOpen && !isOwn) yield `leavers: a session of ${person.name} is still open`;
  }

  for (const key of world.keys) {
    const [works, should] = [await muster.keyWorks(key.secret), keyShouldWork(world, key)];
    if (key.person.isTangled || should === undefined || works === should || (lostSome && should)) continue;
    yield works ? `leavers: a key of ${key.person.name} works` : `lock-out: a key of ${key.person.name} is refused`;
  }
}

function* faultsOfPerson(world, person, members, should, accounts, lostSome) {
  const [has] = members;
  const differs = `${person.name} should have ${describe(should)}, and has ${members.map(describe).join(" and ") || "no access"}`;
  for (const { role, teams } of members) {
    if (role === "owner" && should?.role !== "owner") yield `ownership: ${differs}`;
    else if (!should) yield `leavers: ${differs}`;
    else if (RANK[role] > RANK[should.role] || teams.some((team) => !should.teams.includes(team)))
      yield `order: ${differs}`;
  }
  const mustBeIn = lostSome ? isSurelyIn(world, person) : should;
  if (mustBeIn && !has) yield `lock-out: ${differs}`;
  if (should && has && !lostSome && (members.length > 1 || describe(has) !== describe(should)))
    yield `order: ${differs}`;

  for (const { wire, membership } of accounts) {
    if (!should && membership?.wire.status === "active") yield `leavers: ${person.name} is active in WorkOS`;
    if (membership?.isStray && !lostSome) yield `order: Muster has undone somebody's deactivation of ${person.name}`;
    if (!should || lostSome || !isPresent(membership)) continue;
    if (membership.isHeld) yield `lock-out: ${person.name} is left inactive in WorkOS`;
    if (has && !(wire.id in has.signIns)) yield `lock-out: ${person.name} cannot sign in`;
  }
}

/** However many members they are, all end when the directory lets them go, and the directory's own is in. */
function* faultsOfTangled(world, person, members) {
  const memberships = accountsOf(world, person).flatMap(({ membership }) => membership ?? []);
  const letInAt = Math.max(
    ...[...person.records, ...accountsOf(world, person).flatMap(({ accepted }) => accepted)].map((it) => it.createdAt),
    ...memberships.map(({ since }) => since),
    ...person.admissions.map(({ at }) => at),
  );
  if (activeRecords(person).length === 0 && leftAt(person) > letInAt && members.length > 0)
    yield `leavers: ${person.name} has left, and one of their WorkOS users has access`;
  if (person.removals.some((at) => at > letInAt) && members.length > 0)
    yield `leavers: ${person.name} was removed, and has access`;
  if (isSurelyIn(world, person) && members.length === 0)
    yield `lock-out: ${person.name} is in the directory, and has no access`;
}
