import { changeCount } from "../../audit/changes.ts";
import type { Progress } from "../../db/schema/runs.ts";
import type { Change } from "../../rules/entries.ts";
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

export function brakeInWords({
  peopleLosingAccess,
  members,
  summary,
}: Pick<RunView, "peopleLosingAccess" | "members" | "summary">): string {
  // Those who are active only in WorkOS are not among the members.
  const outOf = peopleLosingAccess <= members ? `of ${plural(members, "member")}` : "people";
  const deactivations = summary["membership.deactivated"];
  const inWorkOS = deactivations ? `, and deactivate ${plural(deactivations, "membership")} in WorkOS` : "";
  return `it would take membership, a team or a role from ${peopleLosingAccess.toLocaleString("en")} ${outOf}${inWorkOS}`;
}

const WRITE_BACKS = ["membership.deactivated", "membership.reactivated"];

const isWriteBack = ({ type }: Pick<Change, "type">) => WRITE_BACKS.includes(type);

/** A run's changes by where they are made. WorkOS comes first, since what changes there locks people out at once. */
export function byPlace({ changes, summary }: Pick<RunView, "changes" | "summary">) {
  const part = (place: string, inWorkOS: boolean) => ({
    place,
    changes: changes.filter((change) => isWriteBack(change) === inWorkOS),
    summary: Object.fromEntries(Object.entries(summary).filter(([type]) => isWriteBack({ type }) === inWorkOS)),
  });
  return [part("WorkOS", true), part("Muster", false)].filter((it) => changeCount(it) > 0);
}

export const isPlanOnly = ({ dryRun, status }: RunView) => dryRun || status !== "done";
