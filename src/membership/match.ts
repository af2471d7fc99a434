import { compareText, unique } from "../collections.ts";
import type { Member } from "../db/schema/members.ts";
import type { Person } from "./people.ts";

/**
 * Decides which stored member each person is, which is what keeps a `userId` and its manual grants with the same
 * human. A member follows its most senior source. When two members want one person, the person chooses, and the
 * other tries its next source; if it has none it is left out of the result.
 */
export function matchMembers(people: Person[], members: Member[]): Map<Person, Member> {
  const personOf = new Map<string, Person>();
  for (const person of people) {
    for (const id of [...person.admittedIds, ...sourceIdsOf(person)]) personOf.set(id, person);
  }
  const wishes = new Map(
    members.map((member) => [member, unique([member.id, ...member.sourceIds].map((id) => personOf.get(id)))]),
  );

  const matches = new Map<Person, Member>();
  const unmatched = [...members];
  for (let member = unmatched.pop(); member; member = unmatched.pop()) {
    const person = wishes.get(member)?.shift();
    if (!person) continue;
    const rival = matches.get(person);
    const keepsRival = rival !== undefined && compareFit(person, rival, member) > 0;
    matches.set(person, keepsRival ? rival : member);
    if (rival) unmatched.push(keepsRival ? member : rival);
  }
  return matches;
}

function compareFit(person: Person, a: Member, b: Member): number {
  const inDirectory = person.directoryUsers.filter((user) => user.state === "active");
  const addresses =
    inDirectory.length > 0
      ? inDirectory.map((user) => user.email)
      : [...person.directoryUsers.map((user) => user.email), ...person.accounts.map((it) => it.addresses[0]?.address)];
  const fit = (member: Member) => {
    const isActive = member.status === "active";
    const hasAddress = member.emailTrusted && addresses.includes(member.email);
    const hasDirectoryUser = inDirectory.some((user) => member.sourceIds.includes(user.id));
    const reasons = [isActive && hasAddress, !member.vacated, hasDirectoryUser, hasAddress, isActive];
    return reasons.reduce((score, holds) => score * 2 + Number(holds), 0);
  };
  // Ids begin with the time they were made, so the older member wins a tie.
  return fit(a) - fit(b) || compareText(b.id, a.id);
}

/** Directory users before accounts; within each, those that `member` has had longest, then the oldest. */
export function sourceIdsOf(person: Person, member?: Member): string[] {
  const known = member?.sourceIds ?? [];
  const bySeniority = (ids: string[]) => unique([...known.filter((id) => ids.includes(id)), ...ids]);
  const users = person.directoryUsers.toSorted((a, b) => a.createdAt - b.createdAt);
  return [...bySeniority(users.map(({ id }) => id)), ...bySeniority(person.accounts.map(({ id }) => id))];
}
