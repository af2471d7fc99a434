import { describeAccess } from "./client.ts";
import { pastClock, workosEvents } from "./events.ts";

/** A seeded source of whole numbers below `bound` (mulberry32). */
export function seededRandom(seed) {
  let state = seed;
  return (bound) => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), 1 | state);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), 61 | mixed);
    return ((mixed ^ (mixed >>> 14)) >>> 0) % bound;
  };
}

export function shuffled(items, random) {
  const result = [...items];
  for (let index = result.length - 1; index > 0; index--) {
    const other = random(index + 1);
    [result[index], result[other]] = [result[other], result[index]];
  }
  return result;
}

/** Repeated ones are more likely. */
export const CHANGES = [
  ...["hire", "hire", "join", "join", "join", "part", "deactivate", "dismiss", "reactivate", "rehire"],
  ...["readdress", "readdress", "touch", "signIn", "addGroup", "renameGroup", "deleteGroup"],
];

/**
 * A directory that knows nothing of Muster. Each change is given two numbers with which to choose whom it is about,
 * and does nothing if it cannot be made. With few `addresses`, they are soon reused.
 */
export function simulatedDirectory(orgId, addresses) {
  const w = workosEvents(orgId, pastClock());
  const [people, groups, events, taken] = [[], [], [], new Set()];
  let groupsNamed = 0;

  const choose = (items, n, test) => {
    for (let offset = 0; offset < items.length; offset++) {
      const item = items[(n + offset) % items.length];
      if (test(item)) return item;
    }
  };
  const addressBook = Array.from({ length: addresses }, (_, n) => `p${n}@example.com`);
  const freeAddress = (n) => choose(addressBook, n, (address) => !taken.has(address));
  const personIn = (state, n) => choose(people, n, (person) => person.state === state);
  const liveGroup = (n) => choose(groups, n, (group) => !group.deleted);

  function provision(email, fields) {
    const person = { user: w.user(email, fields), state: "active", groups: new Set() };
    taken.add(email);
    people.push(person);
    events.push(w.userCreated(person.user));
  }
  function update(person, changes) {
    if (person.state === "active") taken.delete(person.user.email);
    Object.assign(person.user, changes);
    person.state = person.user.state;
    if (person.state === "active") taken.add(person.user.email);
    events.push(w.userUpdated(person.user));
  }

  const changes = {
    hire: (a) => freeAddress(a) && provision(freeAddress(a)),
    join(a, b) {
      const [person, group] = [personIn("active", a), liveGroup(b)];
      if (person && group) person.groups.add(group) && events.push(w.added(person.user, group.wire));
    },
    part(a, b) {
      const person = personIn("active", a);
      const group = person && choose([...person.groups], b, (it) => !it.deleted);
      if (group) person.groups.delete(group) && events.push(w.removed(person.user, group.wire));
    },
    deactivate: (a) => personIn("active", a) && update(personIn("active", a), { state: "inactive" }),
    dismiss(a, b) {
      const person = personIn(b % 2 ? "active" : "inactive", a);
      if (!person) return;
      if (person.state === "active") taken.delete(person.user.email);
      person.state = "deleted";
      events.push(w.userDeleted(person.user));
    },
    reactivate(a) {
      const person = personIn("inactive", a);
      const email = person && (taken.has(person.user.email) ? freeAddress(a) : person.user.email);
      if (email) update(person, { state: "active", email });
    },
    rehire(a) {
      const person = personIn("deleted", a);
      if (!person || taken.has(person.user.email)) return;
      person.state = "rehired";
      provision(person.user.email, { idp_id: person.user.idp_id });
    },
    readdress: (a, b) =>
      personIn("active", a) && freeAddress(b) && update(personIn("active", a), { email: freeAddress(b) }),
    touch: (a, b) => personIn("active", a) && update(personIn("active", a), { last_name: `Name ${b}` }),
    /** Signing in gives them a WorkOS membership, which nobody deletes when they leave. */
    signIn(a) {
      const person = choose(people, a, (it) => it.state === "active" && !it.signedIn);
      if (!person) return;
      person.signedIn = true;
      const account = w.account(person.user.email);
      events.push(w.accountCreated(account), w.membershipCreated(w.membership(account)));
    },
    addGroup() {
      groups.push({ wire: w.group(`Group ${++groupsNamed}`) });
      events.push(w.groupCreated(groups.at(-1).wire));
    },
    renameGroup(a) {
      const group = liveGroup(a);
      if (group) events.push(w.groupUpdated(Object.assign(group.wire, { name: `Group ${++groupsNamed}` })));
    },
    deleteGroup(a, b) {
      const group = b % 3 === 0 && liveGroup(a);
      if (group) events.push(w.groupDeleted(Object.assign(group, { deleted: true }).wire));
    },
  };

  const groupsOf = (person) => [...person.groups].filter((group) => !group.deleted);
  const roleOf = (person) =>
    ["admin", "auditor"].find((role) => groupsOf(person).some((it) => it.role === role)) ?? "member";
  return {
    people,
    groups,
    change: (name, a = 0, b = 0) => void changes[name](a, b),
    /** The events since the last call. */
    takeEvents: () => events.splice(0),
    teamNames: () => groups.flatMap((group) => (group.deleted ? [] : group.wire.name)).sort(),
    roster: (extraTeams = () => []) =>
      Object.fromEntries(
        people
          .filter((person) => person.state === "active")
          .map((person) => {
            const teams = [...groupsOf(person).map((group) => group.wire.name), ...extraTeams(person)];
            return [person.user.email, describeAccess(roleOf(person), teams)];
          }),
      ),
  };
}

/** Who has which role and teams, going by the audit trail alone. It throws on a change that is recorded twice. */
export function replayAudit(records) {
  const members = new Map();
  const places = new Set();
  for (const { id, type, userId, target, before, after } of records) {
    const place = `${userId} ${target.id}`;
    const isPossible = {
      "member.added": () => !members.has(userId) && members.set(userId, after.role),
      "member.removed": () => members.delete(userId),
      "member.role_changed": () => members.get(userId) === before.role && members.set(userId, after.role),
      "team.member_added": () => !places.has(place) && places.add(place),
      "team.member_removed": () => places.delete(place),
    }[type];
    if (isPossible && !isPossible()) throw new Error(`${id} (${type}) does not follow from the records before it.`);
  }
  return { roles: Object.fromEntries(members), places: [...places].sort() };
}

export const stateOf = (members) => ({
  roles: Object.fromEntries(members.map(({ userId, role }) => [userId, role])),
  places: members.flatMap(({ userId, teamIds }) => teamIds.map((teamId) => `${userId} ${teamId}`)).sort(),
});
