import { z } from "zod";
import { byId, unique } from "../collections.ts";
import { selectFrom } from "../db/bulk.ts";
import type { Db } from "../db/connect.ts";
import { directories } from "../db/schema/facts.ts";
import { type Fact, ofKind } from "../rules/facts.ts";
import type { Draft } from "./draft.ts";

export const directoriesOf: (db: Db, orgId: string) => Promise<Directory[]> = selectFrom(
  directories,
  "where org_id = $1",
);

const deletionsOf = (all: Directory[]) =>
  new Map<string | null, number>(all.flatMap(({ id, deletedAt }) => (deletedAt ? [[id, deletedAt.getTime()]] : [])));

export const deletedDirectories = async (db: Db, orgId: string) => deletionsOf(await directoriesOf(db, orgId));

const draftedDirectories = async ({ tx, org, directories }: Draft) =>
  byId([...(await directoriesOf(tx, org.id)), ...directories.values()]);

export const draftedDeletions = async (draft: Draft) => deletionsOf([...(await draftedDirectories(draft)).values()]);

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

/** Notes the directories that these facts name or describe. Returns those that are new, and those newly deleted. */
export async function projectDirectories(draft: Draft, changed: Fact[]) {
  const named = unique(changed.map((fact) => fact.directoryId));
  if (named.length === 0) return { discovered: [], retired: [] };
  const known = await draftedDirectories(draft);
  const described = byId(ofKind(changed, "directory"));

  const rows = named
    .filter((id) => described.has(id) || !known.has(id))
    .map((id) => {
      const history = described.get(id)?.history ?? [];
      // The first deletion is final: what is dated after it does not count.
      const deletion = history.findLast((version) => version.deleted);
      const state = deletion ? "deleted" : (history[0]?.state ?? "active");
      return {
        orgId: draft.org.id,
        id,
        name: history[0]?.name ?? null,
        state,
        deletedAt: deletion ? new Date(deletion.at) : null,
      };
    });
  for (const row of rows) draft.directories.set(row.id, row);
  const retired = rows.filter(({ id, deletedAt }) => Number(deletedAt) !== Number(known.get(id)?.deletedAt ?? null));
  return { discovered: named.filter((id) => !known.has(id)), retired: retired.map(({ id }) => id) };
}
