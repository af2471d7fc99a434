import type { Change } from "../rules/entries.ts";

const listOf = (values: Change["after"]) =>
  Object.keys(values ?? {})
    .join(", ")
    .replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);

/** A change as a sentence, for the console and the command line. */
export function inWords({ type, target, userId, email, before, after }: Change): string {
  const who = email ?? userId ?? "someone";
  const what = target.name ?? after?.name ?? before?.name ?? target.id;
  const sentences: Record<string, string> = {
    "member.invited": `${who} is invited as ${after?.role}`,
    "member.added": `${who} joins as ${after?.role}`,
    "member.updated": `${who} has a new ${[after?.changed].flat().join(" and ").replace("email", "address")}`,
    "member.role_changed": `${who} goes from ${before?.role} to ${after?.role}`,
    "member.suspended": `${who}, the only owner, is suspended`,
    "member.removed": `${who} is removed`,
    "member.erased": `the name and addresses of ${who} are erased`,
    "membership.deactivated": `the WorkOS membership of ${who} is deactivated`,
    "membership.reactivated": `the WorkOS membership of ${who} is reactivated`,
    "directory.rotated": `directory ${what} gets a new token`,
    "invite.accepted": `${who} accepts the invitation`,
    "invite.resent": `the invitation to ${who} is sent again`,
    "invite.revoked": `the invitation to ${who} is revoked`,
    "team.member_added": `${who} joins team ${what}`,
    "team.member_removed": `${who} leaves team ${what}`,
    "team.member_updated": `${who} is now in team ${what} ${after?.pinned ? "pinned" : after?.source === "manual" ? "by hand" : "through the directory"}`,
    "mapping.created": `group ${what} now gives the role ${after?.role}`,
    "mapping.updated": `group ${what} now gives the role ${after?.role}, at priority ${after?.priority}`,
    "mapping.deleted": `group ${what} no longer gives the role ${before?.role}`,
    "sync.approved": "a held reconcile is approved",
    "sync.rejected": "a held reconcile is rejected",
  };
  const sentence = sentences[type];
  if (sentence) return sentence;

  const [noun, verb] = type.split(".");
  const subject = (name: unknown) => (noun === "org" ? "the organization" : `${noun} ${name}`);
  if (verb !== "updated") return `${subject(what)} is ${verb}`;
  return before?.name
    ? `${subject(before.name)} is renamed ${after?.name}`
    : `${subject(what)} has a new ${listOf(after)}`;
}

/** For a diff: something is gained, lost, or neither. */
export const signOf = ({ type }: Change) =>
  /removed|deactivated|erased|deleted|suspended|revoked/.test(type)
    ? "-"
    : /added|reactivated|created|invited|restored/.test(type)
      ? "+"
      : "~";
