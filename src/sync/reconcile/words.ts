import type { Progress } from "../../db/schema/runs.ts";
import { plural } from "../../text.ts";
import type { RunView } from "./runs.ts";

export function progressInWords({ phase, users, groups, groupsListed, memberships }: Progress): string {
  return {
    queued: "waiting for a worker",
    directories: "listing directories",
    users: `listing users: ${users.toLocaleString("en")} so far`,
    groups: `listing the members of groups: ${groupsListed} of ${groups}`,
    memberships: `listing memberships and invitations: ${plural(memberships, "membership")} so far`,
    comparing: "asking about what was not listed, comparing and applying",
    finished: `listed ${plural(users, "user")}, ${plural(groups, "group")} and ${plural(memberships, "membership")}`,
  }[phase];
}

export const brakeInWords = ({ peopleLosingAccess, members }: RunView) =>
  `it would take membership, a team or a role from ${peopleLosingAccess.toLocaleString("en")} of ${plural(members, "member")}`;
