import { lastAddressOf, newGuest, pick, someone } from "./changes.ts";
import { accountAt, accountsOf, canUseOwnAddress, grantsVoidAt, isEntitled } from "./world.ts";

// What admins decide. They act on what Muster shows them, which may be behind the world.

export const sourceIdsOf = (world, person) => [
  ...person.records.map(({ wire }) => wire.id),
  ...world.accounts.filter(({ owner }) => owner === person).map(({ wire }) => wire.id),
];

/** An id that Muster has only ever shown for this person. With any other it is not clear whom an admin means. */
async function choose(world, muster, n, test) {
  const members = await noteMembers(world, muster);
  const memberOf = (person) => members.find((it) => world.shownFor.get(it.id) === person && test(it, person));
  const person = someone(world, n, (it) => !it.isTangled && memberOf(it));
  return person ? [person, memberOf(person)] : [];
}

const UNCLEAR = "several people";

export async function noteMembers(world, muster) {
  const members = await muster.members();
  world.shownFor ??= new Map();
  for (const { id, sourceIds, email } of members) {
    const isTheirs = (person) =>
      sourceIdsOf(world, person).some((sourceId) => sourceIds.includes(sourceId)) || person.namedAt === email;
    const hasPassed = ({ wire, formerOwner, passedAt }) =>
      formerOwner &&
      sourceIds.includes(wire.id) &&
      (sourceIds.length === 1 || world.outbox.some(({ at, data }) => at < passedAt && data.user_id === wire.id));
    if (world.accounts.some(hasPassed) || world.duplicates.some(({ wire }) => sourceIds.includes(wire.id)))
      world.shownFor.set(id, UNCLEAR);
    for (const person of world.people.filter(isTheirs))
      world.shownFor.set(id, (world.shownFor.get(id) ?? person) === person ? person : UNCLEAR);
  }
  return members;
}

const isActive = ({ status }) => status === "active";

/** What is given to someone who has left already goes with what they lost then. */
const countsFrom = (world, person) => (isEntitled(world, person) ? world.now() : grantsVoidAt(person));

/** When they were last given a way in, whether or not it stands. */
function lastLetIn(world, person) {
  const accounts = world.accounts.filter(({ owner }) => owner === person);
  return Math.max(
    0,
    ...person.records.map(({ createdAt }) => createdAt),
    ...person.admissions.map(({ at }) => at),
    ...accounts.map(({ letInAt }) => letInAt),
  );
}

function assign(world, person, role, at) {
  person.assigned = { role, at, address: lastAddressOf(person), account: accountsOf(world, person)[0] };
}

export const DECISIONS = {
  async assignRole(world, muster, a, b) {
    const [person, member] = await choose(world, muster, a, isActive);
    const role = pick(["admin", "member", "auditor", "owner"], b);
    if (person && (await muster.setRole(member.id, role))) assign(world, person, role, countsFrom(world, person));
  },
  async toggleTeam(world, muster, a) {
    const [person, member] = await choose(world, muster, a, isActive);
    const isIn = member && !member.teams.includes("Manual");
    if (person && (await muster.setInTeam(member.id, isIn))) person.inTeam = { isIn, at: countsFrom(world, person) };
  },
  async remove(world, muster, a) {
    const isAtHome = (_, person) => accountsOf(world, person).every(({ wire }) => wire.email === person.address);
    const [person, member] = await choose(world, muster, a, isAtHome);
    if (person && (await muster.remove(member.id))) person.removals.push(world.now());
  },
  async restore(world, muster, a) {
    const [person, member] = await choose(
      world,
      muster,
      a,
      (it, whom) => !isActive(it) && canUseOwnAddress(world, whom),
    );
    if (!person || !(await muster.restore(member.id))) return;
    const letInAt = lastLetIn(world, person);
    for (const losses of ["removals", "lapses"]) person[losses] = person[losses].filter((at) => at < letInAt);
    person.admissions.push({ at: world.now() });
  },
  async nameOwner(world, muster, a, b) {
    const canBeNamed = (it) =>
      !it.isTangled && canUseOwnAddress(world, it) && (accountAt(world, it.address)?.owner ?? it) === it;
    const isFoundAtAddress = (it) =>
      it.records.some(({ state }) => state === "active") ||
      accountsOf(world, it).every(({ wire }) => wire.email === it.address);
    const person =
      b % 2
        ? newGuest(world, a)
        : someone(world, a, (it) => canBeNamed(it) && isFoundAtAddress(it) && isEntitled(world, it));
    if (!person || !(await muster.nameOwner(person.address))) return;
    const at = world.now();
    // What is at the address was a leaver's.
    if (b % 2) for (const account of accountsOf(world, person)) account.passedAt = at;
    world.askedIn.push({ person, address: person.address, at });
    person.namedAt = person.address;
    assign(world, person, "owner", at);
    person.admissions.push({ at });
  },
  async makeKey(world, muster, a) {
    const [person, member] = await choose(world, muster, a, isActive);
    const wasBehind = world.outbox.length > 0;
    if (person)
      world.keys.push({ person, wasBehind, secret: await muster.makeKey(member.id), at: countsFrom(world, person) });
  },
};

/** A key goes with what its maker lost. If they are let in anew, and not restored, it stays void. */
export function noteKeys(world, step) {
  for (const key of world.keys.filter(({ person }) => isEntitled(world, person))) {
    const lostAt = grantsVoidAt(key.person);
    if (lostAt >= (key.lastWorkedAt ?? key.at) && step !== "restore") key.voidedAt ??= lostAt;
    key.lastWorkedAt = world.now();
  }
}

/** Undefined where either is right: the loss has been undone since, or Muster had not heard of it when the key was made. */
export function keyShouldWork(world, { person, voidedAt, wasBehind }) {
  if (!isEntitled(world, person)) return false;
  if (voidedAt === undefined) return wasBehind ? undefined : true;
  return [...person.departures.map(({ at }) => at), ...person.removals, ...person.lapses].includes(voidedAt)
    ? false
    : undefined;
}
