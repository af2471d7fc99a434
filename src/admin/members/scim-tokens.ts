import { and, asc, desc, eq, inArray, isNull } from "drizzle-orm";
import { z } from "zod";
import { memberIn, originOf } from "../../audit/actors.ts";
import type { Db } from "../../db/connect.ts";
import { memberById } from "../../db/members.ts";
import { auditRecords } from "../../db/schema/orgs.ts";
import { scimDirectories } from "../../db/schema/scim.ts";

// A directory's token does not end with whoever was shown it, since the provider could then report no more leavers.

export const knownDirectoriesView = z
  .array(z.object({ id: z.string(), name: z.string() }))
  .describe("Those whose token they were shown. It goes on working, and could let them back in, so rotate it.");

/** The SCIM directories with a working token that was issued to this member, or to a key of theirs. */
export async function directoriesKnownTo(db: Db, orgId: string, userId: string) {
  const directories = await db
    .select()
    .from(scimDirectories)
    .where(and(eq(scimDirectories.orgId, orgId), isNull(scimDirectories.deletedAt)))
    .orderBy(asc(scimDirectories.id));
  if (directories.length === 0) return [];
  const issues = await db
    .select({ body: auditRecords.body })
    .from(auditRecords)
    .where(and(eq(auditRecords.orgId, orgId), inArray(auditRecords.type, ["directory.created", "directory.rotated"])))
    .orderBy(desc(auditRecords.seq));

  const known: z.infer<typeof knownDirectoriesView> = [];
  for (const { id, name, oldTokenExpiresAt } of directories) {
    const workingTokens = Number(oldTokenExpiresAt) > Date.now() ? 2 : 1;
    const working = issues.filter(({ body }) => body.includes(`"id":"${id}"`)).slice(0, workingTokens);
    const shownTo = working.flatMap(({ body }) => memberIn(originOf(body)) ?? []);
    const members = await Promise.all(shownTo.map((name) => memberById(db, orgId, name)));
    if (members.some((member) => member?.id === userId)) known.push({ id, name });
  }
  return known;
}
