import { z } from "zod";
import type { Caller } from "../../access/caller.ts";
import type { Db } from "../../db/connect.ts";
import { keysEndingWith, keyView } from "../keys/keys.ts";
import { requireRemovable } from "./changes.ts";
import { findMember, getMember, memberView } from "./members.ts";
import { directoriesKnownTo, knownDirectoriesView } from "./scim-tokens.ts";

export const removalView = z
  .object({
    dryRun: z.literal(true),
    member: memberView,
    keys: z.array(keyView).describe("Those that would stop. Adopt any that should not."),
    scimDirectories: knownDirectoriesView,
  })
  .meta({ id: "MemberRemoval" });

export async function previewRemoval(db: Db, caller: Caller, userId: string): Promise<z.infer<typeof removalView>> {
  await requireRemovable(db, caller, await findMember(db, caller.orgId, userId));
  const member = await getMember(db, caller.orgId, userId);
  const [keys, scimDirectories] = await Promise.all([
    keysEndingWith(db, caller.orgId, member.userId),
    directoriesKnownTo(db, caller.orgId, member.userId),
  ]);
  return { dryRun: true, member, keys, scimDirectories };
}
