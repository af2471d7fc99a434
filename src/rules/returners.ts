import type { Verdict, Whom } from "./decisions.ts";
import type { Person } from "./replay/people.ts";
import type { Role } from "./roles.ts";

// Late news of a guest makes a returner start afresh, and their `userId` stays with the guest. So what is taken from a
// returner is decided twice: about the `userId`, and about their directory user.

export function returnerOf({ users }: Person): Whom | undefined {
  const hasLeft = (identity: string) => users.some((it) => it.identity === identity && it.leftAt > 0);
  const user = users.find(({ state, identity }) => state === "active" && hasLeft(identity));
  return user && { subject: user.id, asOf: user.arrivedAt };
}

/** Whom the verdict is about, beside whoever the `userId` was made for. */
export function alsoAbout({ returner, role }: { returner?: Whom; role: Role }, verdict: Verdict): Whom[] {
  const isPromotion = (to: Role) => to === "owner" || (to === "admin" && role !== "owner");
  const takesAway =
    verdict.type === "removal" ||
    (verdict.type === "role" && !isPromotion(verdict.role)) ||
    (verdict.type === "team" && verdict.place === "remove");
  return returner && takesAway ? [returner] : [];
}
