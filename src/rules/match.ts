import { byId, compareText, unique } from "../collections.ts";
import type { Member } from "./members.ts";
import type { People, Person } from "./people.ts";

/**
 * Decides which stored member each person is, which is what keeps a `userId` and its manual grants with the same
 * human. A member follows the source it has had longest. When two members want one person, one of them gives way
 * and tries its next source; if it has none, it is left out of the result.
 */
export function matchMembers({ people, movedInWith }: People, members: Member[]): Map<Person, Member> {
  const personOf = new Map<string, Person>();
  for (const person of people)
    for (const id of [...person.admittedIds, ...sourceIdsOf(person)]) personOf.set(id, person);
  const usersById = byId(people.flatMap((person) => person.directoryUsers));
  const ownUserOf = (member: Member) => usersById.get(member.lineage.find((id) => usersById.has(id)) ?? "");

  /** Once a member has had a directory user, its grants can never pass to another. */
  function wishesOf(member: Member): Person[] {
    const own = ownUserOf(member);
    // A leaver keeps their member even if their WorkOS user goes to whoever is given their address.
    const ids = own?.state === "deprovisioned" ? [own.id, ...member.lineage] : member.lineage;
    const last = own ? ids.indexOf(own.id) : ids.length;
    const allowed = ids.filter((id, index) => index <= last || personOf.get(id)?.directoryUsers.length === 0);
    return unique([member.id, ...allowed].map((id) => personOf.get(id)));
  }

  function movedTo(mover: Member, host: Member): boolean {
    const others = movedInWith.get(ownUserOf(mover)?.id ?? "") ?? [];
    const isRemovedByApi = host.decisions.removal !== undefined && host.status !== "active";
    const hostIds = [host.id, ...host.lineage.slice(0, 1)];
    return !isRemovedByApi && hostIds.some((id) => others.includes(id));
  }

  function outranks(a: Member, b: Member): boolean {
    const isAdmitted = (member: Member) => member.status === "active" && member.decisions.admission !== undefined;
    const reasons = [
      Number(movedTo(b, a)) - Number(movedTo(a, b)),
      Number(isAdmitted(a)) - Number(isAdmitted(b)),
      Number(ownUserOf(a) !== undefined) - Number(ownUserOf(b) !== undefined),
      // Ids begin with the time they were made. The newer is usually a stand-in for events that had not arrived yet.
      compareText(b.id, a.id),
    ];
    return (reasons.find((reason) => reason !== 0) ?? 0) > 0;
  }

  const wishes = new Map(members.map((member) => [member, wishesOf(member)]));
  const matches = new Map<Person, Member>();
  const unmatched = [...members];
  for (let member = unmatched.pop(); member; member = unmatched.pop()) {
    const person = wishes.get(member)?.shift();
    if (!person) continue;
    const rival = matches.get(person);
    const keepsRival = rival !== undefined && outranks(rival, member);
    matches.set(person, keepsRival ? rival : member);
    if (rival) unmatched.push(keepsRival ? member : rival);
  }
  return matches;
}

/** Directory users, the oldest first, then accounts. */
export function sourceIdsOf({ directoryUsers, accounts }: Person): string[] {
  const users = directoryUsers.toSorted((a, b) => a.createdAt - b.createdAt || compareText(a.id, b.id));
  return [...users.map(({ id }) => id), ...accounts.map(({ id }) => id).sort()];
}
