import { maxBy, unique } from "../collections.ts";
import { surelyTheirsFrom } from "./doubt.ts";
import type { Member } from "./members.ts";
import { newestUser } from "./replay/identity.ts";
import { type Account, type Person, sourcesOf, type World } from "./replay/people.ts";
import { accountStands, admissionStands, groundsOfAccount, lastStartOf, userStands } from "./replay/standing.ts";

/** How someone is shown, and which sign-ins are theirs. */
export type Profile = Pick<
  Member,
  "email" | "emailTrusted" | "name" | "workosUserId" | "directoryManaged" | "signIns" | "sourceIds"
>;

const newestGrant = (account: Account) => lastStartOf(groundsOfAccount(account));

const mostInUseFirst = (a: Account, b: Account) =>
  Number(accountStands(b)) - Number(accountStands(a)) || newestGrant(b) - newestGrant(a);

/** The directory's name and address while it has them, else WorkOS's, else the last that was known. */
export function profileOf(person: Person, member: Member | undefined, alternatives: World[]): Profile {
  const standing = person.users.filter(userStands);
  const managed = standing.filter(({ state }) => state === "active");
  const accounts = person.accounts.toSorted(mostInUseFirst);
  const [account] = accounts;
  const standingAccount = account && accountStands(account) ? account : undefined;
  const naming = person.admissions.findLast((it) => it.type === "named_owner" && admissionStands(it));
  const user =
    maxBy(managed.length > 0 ? managed : standing, ({ arrivedAt }) => arrivedAt) ??
    (standingAccount || naming ? undefined : newestUser(person));
  const addressed = [user, standingAccount, naming, account, ...person.admissions].find((source) => source?.address);
  const signIns = accounts.filter(({ isUser }) => isUser);
  return {
    email: addressed?.address ?? member?.email ?? null,
    emailTrusted: addressed ? addressed.type !== "account" || addressed.trusted : (member?.emailTrusted ?? false),
    name: user?.name ?? account?.name ?? member?.name ?? null,
    workosUserId: signIns[0]?.id ?? null,
    directoryManaged: managed.length > 0,
    signIns: Object.fromEntries(signIns.map((it) => [it.id, surelyTheirsFrom(alternatives, it)])),
    sourceIds: unique(sourcesOf(person).map(({ id }) => id)).sort(),
  };
}
