import { and, asc, eq, sql } from "drizzle-orm";
import { z } from "zod";
import { record } from "../../audit/chain.ts";
import { preview } from "../../audit/changes.ts";
import type { Db } from "../../db/connect.ts";
import type { Acting, OrgTx } from "../../db/org-transaction.ts";
import { changeOrg } from "../../db/org-transaction.ts";
import { pageOf, readTextCursor, textCursor } from "../../db/paging.ts";
import { type DirectoryGroup, directoryGroups, facts } from "../../db/schema/facts.ts";
import { containing } from "../../db/search.ts";
import * as input from "../../inputs.ts";
import { refresh } from "../../ledger/refresh.ts";
import { found } from "../../problem.ts";
import { MAPPABLE_ROLES } from "../../rules/roles.ts";
import type { Services } from "../../services.ts";

export const groupView = z
  .object({
    id: z.string().describe("WorkOS's id."),
    name: z.string(),
    externalId: z.string().nullable(),
    teamId: z.string(),
    role: z.enum(MAPPABLE_ROLES).nullable(),
    priority: z.int(),
    memberCount: z.int().describe("Active directory users in the group."),
  })
  .meta({ id: "DirectoryGroup" });

export type GroupView = z.infer<typeof groupView>;

export const groupFilter = z.object({ q: input.line(200).optional().describe("Part of a name."), ...input.paging });

export const mapping = z.strictObject({
  role: input.word(MAPPABLE_ROLES),
  priority: input.wholeNumber(-1_000_000, 1_000_000).default(0).describe("The highest among a person's groups wins."),
});

const { id, name, externalId, teamId, role, priority } = directoryGroups;
const memberCount = sql<number>`(
  select count(*)::int from ${facts} pair
  where pair.kind = 'pair' and pair.id = "directory_groups".id and pair.org_id = "directory_groups".org_id
    and not pair.history->0 ? 'deleted'
    and (select person.history->0->>'active' from ${facts} person
         where person.org_id = pair.org_id and person.subject = pair.subject and person.kind = 'directoryUser') = 'true')`;
const VIEW = { id, name, externalId, teamId, role, priority, memberCount };
const liveIn = (orgId: string) => and(eq(directoryGroups.orgId, orgId), eq(directoryGroups.state, "live"));

export async function listGroups(db: Db, orgId: string, { q, cursor, limit }: z.infer<typeof groupFilter>) {
  const after = cursor ? readTextCursor(cursor) : undefined;
  // A cursor has to fit in a URL, so only the start of a name is sorted by.
  const sortName = sql<string>`left(lower(${name}), 100)`;
  const rows = await db
    .select({ group: VIEW, sortName })
    .from(directoryGroups)
    .where(
      and(
        liveIn(orgId),
        q ? containing(name, q) : undefined,
        after && sql`(${sortName}, ${id}) > (${after.text}, ${after.id})`,
      ),
    )
    .orderBy(asc(sortName), asc(id))
    .limit(limit + 1);
  const { data, nextCursor } = pageOf(rows, limit, (row) => textCursor(row.sortName, row.group.id));
  return { data: data.map(({ group }) => group), nextCursor };
}

export async function getGroup(db: Db, orgId: string, groupId: string): Promise<GroupView> {
  const [group] = await db
    .select(VIEW)
    .from(directoryGroups)
    .where(and(liveIn(orgId), eq(id, groupId)));
  return found(group, "directory group", groupId);
}

export async function updateGroup(
  { tx, org }: OrgTx,
  groupId: string,
  changes: Partial<DirectoryGroup>,
): Promise<void> {
  await tx
    .update(directoryGroups)
    .set(changes)
    .where(and(liveIn(org.id), eq(id, groupId)));
}

export type GroupChange = (scope: OrgTx, group: GroupView) => Promise<void>;

/** Makes a change to a group and returns the group. */
export function changeGroup(services: Services, acting: Acting, groupId: string, change: GroupChange) {
  return changeOrg(services, acting, async (scope) => {
    await change(scope, await getGroup(scope.tx, acting.orgId, groupId));
    return getGroup(scope.tx, acting.orgId, groupId);
  });
}

/** Lists who would change, and changes nothing. */
export function previewGroupChange(services: Services, acting: Acting, groupId: string, change: GroupChange) {
  return changeOrg(services, acting, (scope) =>
    preview(scope, async () => change(scope, await getGroup(scope.tx, acting.orgId, groupId))),
  );
}

/** Sets a group's mapping, or with null deletes it. It takes effect at once for all the group's people. */
export const mapTo =
  (after: z.infer<typeof mapping> | null): GroupChange =>
  async (scope, group) => {
    const before = group.role && { role: group.role, priority: group.priority };
    if (before?.role === after?.role && before?.priority === after?.priority) return;
    await updateGroup(scope, group.id, after ?? { role: null, priority: 0 });
    const type = !before ? "mapping.created" : after ? "mapping.updated" : "mapping.deleted";
    await record(scope, [
      { type, target: { type: "group", id: group.id }, before: before ?? undefined, after: after ?? undefined },
    ]);
    await refresh(scope, { groupIds: [group.id] });
  };
