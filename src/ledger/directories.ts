import { z } from "zod";
import { byId, unique } from "../collections.ts";
import { selectFrom, upsertRows } from "../db/bulk.ts";
import type { Db } from "../db/connect.ts";
import type { OrgTx } from "../db/org-transaction.ts";
import { directories } from "../db/schema/facts.ts";
import { adoptEvents } from "../inbox/store.ts";
import { type Fact, ofKind } from "../rules/facts.ts";
import { lockEnvironment } from "./facts.ts";

export const directoriesOf: (db: Db, orgId: string) => Promise<Directory[]> = selectFrom(
  directories,
  "where org_id = $1",
);

export async function deletedDirectories(db: Db, orgId: string): Promise<Map<string | null, number>> {
  const all = await directoriesOf(db, orgId);
  return new Map(all.flatMap(({ id, deletedAt }) => (deletedAt ? [[id, deletedAt.getTime()]] : [])));
}

export const directoryView = z
  .object({
    id: z.string(),
    orgId: z.string(),
    name: z.string().nullable(),
    state: z.string().describe("active, validating, invalid_credentials, inactive, deleting or deleted."),
    deletedAt: z.date().nullable(),
  })
  .meta({ id: "Directory" });

type Directory = z.infer<typeof directoryView>;

/** Notes the directories that these facts name or describe. Returns those whose deletion is news. */
export async function projectDirectories(scope: OrgTx, changed: Fact[]): Promise<string[]> {
  const { tx, org } = scope;
  const named = unique(changed.map((fact) => fact.directoryId));
  if (named.length === 0) return [];
  const known = byId(await directoriesOf(tx, org.id));
  const described = byId(ofKind(changed, "directory"));

  const rows = named
    .filter((id) => described.has(id) || !known.has(id))
    .map((id) => {
      const history = described.get(id)?.history ?? [];
      // The first deletion is final: what is dated after it does not count.
      const deletion = history.findLast((version) => version.deleted);
      const state = deletion ? "deleted" : (history[0]?.state ?? "active");
      return {
        orgId: org.id,
        id,
        name: history[0]?.name ?? null,
        state,
        deletedAt: deletion ? new Date(deletion.at) : null,
      };
    });
  await upsertRows(tx, directories, [directories.orgId, directories.id], rows);

  const discovered = named.filter((id) => !known.has(id));
  if (discovered.length > 0) {
    await lockEnvironment(tx, "shared");
    if ((await adoptEvents(tx, org.id, discovered)) > 0) scope.wake.add("event");
  }
  return rows
    .filter(({ id, deletedAt }) => Number(deletedAt) !== Number(known.get(id)?.deletedAt ?? null))
    .map(({ id }) => id);
}
