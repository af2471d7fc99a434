import { and, asc, eq, gt } from "drizzle-orm";
import { record } from "../audit/chain.ts";
import { updateEntry } from "../audit/updates.ts";
import { unique } from "../collections.ts";
import { among } from "../db/bulk.ts";
import { type OrgTx, updateOrg } from "../db/org-transaction.ts";
import { walk } from "../db/paging.ts";
import { facts } from "../db/schema/facts.ts";
import { NO_ORG } from "../db/schema/inbox.ts";
import { EVERYONE, pairKey } from "../rules/causes.ts";
import { type Fact, type FactOf, isEvent, ofKind } from "../rules/facts.ts";
import type { Affected } from "./affected.ts";
import { keysOf, tie } from "./circles.ts";
import { projectDirectories } from "./directories.ts";
import { factsAbout, lockEnvironment, storeFacts } from "./facts.ts";
import { projectGroups } from "./groups.ts";
import { projectInvites } from "./invites.ts";
import { refresh } from "./refresh.ts";

/** Takes in what WorkOS said, by event, listing or answer to a call, and brings everyone it touches up to date. */
export async function ingest(scope: OrgTx, news: Fact[]): Promise<void> {
  const { affected, causes } = await absorb(scope, news);
  await refresh(scope, affected, causes);
}

/** The first half of `ingest`: facts, and the directories, teams and invitations that follow from them. */
export async function absorb(scope: OrgTx, news: Fact[]) {
  const { tx, org } = scope;
  const { changed, inHand } = await storeFacts(tx, org.id, [...news, ...(await knownUsers(scope, news))]);
  const causes = causesOf(changed);

  const isOrgToggled = await projectOrg(scope, ofKind(changed, "organization"));
  const [retired] = await Promise.all([projectDirectories(scope, changed), tie(tx, org.id, changed.map(keysOf))]);
  const { groupIds, teamIds } = await projectGroups(scope, ofKind(changed, "group"), causes);
  for await (const groups of groupsIn(scope, retired)) await projectGroups(scope, groups, causes);
  await projectInvites(scope, ofKind(changed, "invitation"), causes);

  const keys = unique(changed.filter(isAboutPerson).map((fact) => fact.subject));
  const affected: Required<Affected> = {
    keys,
    inHand,
    groupIds,
    teamIds,
    everyone: isOrgToggled || retired.length > 0,
  };
  if (affected.everyone) causes.set(EVERYONE, causes.get(retired[0] ?? org.id) ?? scope.origin.cause);
  return { affected, causes };
}

export const isAboutPerson = ({ kind }: Pick<Fact, "kind">) =>
  kind !== "organization" && kind !== "directory" && kind !== "group";

export const workosUserIdsIn = (news: Fact[]) =>
  unique([
    ...ofKind(news, "membership").map((fact) => fact.subject),
    ...ofKind(news, "invitation").map((fact) => fact.history[0]?.acceptedUserId),
  ]);

/** WorkOS's users belong to no organization. Each organization keeps a copy of those that it has to do with. */
async function knownUsers({ tx }: OrgTx, news: Fact[]): Promise<Fact[]> {
  const userIds = workosUserIdsIn(news);
  if (userIds.length === 0) return [];
  await lockEnvironment(tx, "shared");
  return factsAbout(tx, NO_ORG, userIds);
}

function causesOf(changed: Fact[]): Map<string, string> {
  const causes = new Map<string, string>();
  // Users go first, so that a membership or an invitation of the same person takes their place.
  for (const fact of [...ofKind(changed, "user"), ...changed.filter(({ kind }) => kind !== "user")]) {
    const [latest] = fact.history;
    if (!latest || !isEvent(latest)) continue;
    causes.set(fact.kind === "pair" ? pairKey(fact.subject, fact.id) : fact.subject, latest.eventId);
    if ("acceptedUserId" in latest && latest.acceptedUserId) causes.set(latest.acceptedUserId, latest.eventId);
  }
  return causes;
}

/** Returns whether the organization was deleted or brought back. One deleted through the API is never brought back. */
async function projectOrg(scope: OrgTx, [fact]: FactOf<"organization">[]): Promise<boolean> {
  const { org } = scope;
  const latest = fact?.history[0];
  if (!latest || org.deletedBy === "api") return false;
  const entry = { target: { type: "org" as const, id: org.id }, cause: isEvent(latest) ? latest.eventId : undefined };

  const name = latest.name ?? org.name;
  await record(scope, updateEntry({ ...entry, type: "org.updated" }, org, { name }));
  const isToggled = Boolean(latest.deleted) !== (org.deletedAt !== null);
  if (isToggled) await record(scope, [{ ...entry, type: latest.deleted ? "org.deleted" : "org.restored" }]);
  await updateOrg(scope, {
    name,
    deletedAt: latest.deleted ? new Date(latest.at) : null,
    deletedBy: latest.deleted ? "workos" : null,
  });
  return isToggled;
}

async function* groupsIn({ tx, org }: OrgTx, directoryIds: string[]): AsyncGenerator<FactOf<"group">[]> {
  if (directoryIds.length === 0) return;
  yield* walk<FactOf<"group">>(async (last, limit) => {
    const inDirectories = and(eq(facts.orgId, org.id), eq(facts.kind, "group"), among(facts.directoryId, directoryIds));
    const rows = await tx
      .select()
      .from(facts)
      .where(and(inDirectories, last && gt(facts.subject, last.subject)))
      .orderBy(asc(facts.subject))
      .limit(limit);
    return rows as FactOf<"group">[];
  });
}
