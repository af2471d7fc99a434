import { and, asc, eq, gt } from "drizzle-orm";
import { updateEntry } from "../audit/updates.ts";
import { among } from "../db/bulk.ts";
import { walk } from "../db/paging.ts";
import { facts } from "../db/schema/facts.ts";
import { EVERYONE } from "../rules/causes.ts";
import { type Fact, type FactOf, ofKind } from "../rules/facts.ts";
import { projectDirectories } from "./directories.ts";
import type { Draft } from "./draft.ts";
import { projectGroups } from "./groups.ts";

/** Drafts what follows from changed facts for all but people. Returns whom that affects, and which directories are new. */
export async function projectLayout(draft: Draft, changed: Fact[], causes = new Map<string, string>()) {
  const isOrgToggled = projectOrg(draft, ofKind(changed, "organization"), causes);
  const { retired, discovered } = await projectDirectories(draft, changed);
  const { groupIds, teamIds } = await projectGroups(draft, ofKind(changed, "group"), causes);
  for await (const groups of groupsIn(draft, retired)) await projectGroups(draft, groups, causes);

  const everyone = isOrgToggled || retired.length > 0;
  const cause = everyone && causes.get(retired[0] ?? draft.org.id);
  if (cause) causes.set(EVERYONE, cause);
  return { groupIds, teamIds, everyone, discovered };
}

/** Returns whether the organization was deleted or brought back. One deleted through the API is never brought back. */
function projectOrg(draft: Draft, [fact]: FactOf<"organization">[], causes: Map<string, string>): boolean {
  const { org, entries } = draft;
  const latest = fact?.history[0];
  if (!latest || org.deletedBy === "api") return false;
  const entry = { target: { type: "org" as const, id: org.id }, cause: causes.get(org.id) };

  const name = latest.name ?? org.name;
  entries.push(...updateEntry({ ...entry, type: "org.updated" }, org, { name }));
  const isToggled = Boolean(latest.deleted) !== (org.deletedAt !== null);
  if (isToggled) entries.push({ ...entry, type: latest.deleted ? "org.deleted" : "org.restored" });
  draft.orgChanges = {
    name,
    deletedAt: latest.deleted ? new Date(latest.at) : null,
    deletedBy: latest.deleted ? "workos" : null,
  };
  return isToggled;
}

async function* groupsIn({ tx, org }: Draft, directoryIds: string[]): AsyncGenerator<FactOf<"group">[]> {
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
