import type { Command } from "commander";
import { eraseMember } from "../../admin/members/erase.ts";
import { findMember } from "../../admin/members/members.ts";
import type { Db } from "../../db/connect.ts";
import { membersAt } from "../../db/members.ts";
import { findOrg } from "../../db/org-transaction.ts";
import { email, validate } from "../../inputs.ts";
import { found, invalid } from "../../problem.ts";
import { JSON_OPTION, operate, operatorFor } from "../operate.ts";
import { type OutputOptions, print } from "../output.ts";

/** Erasing cannot be undone, so an address that several members have had names none of them. */
async function memberNamed(db: Db, orgId: string, who: string) {
  if (!who.includes("@")) return findMember(db, orgId, who);
  const all = await membersAt(db, orgId, validate(email, who));
  if (all.length <= 1) return found(all[0], "member", who);
  const choices = all.map(({ id, status }) => `${id} (${status})`).join(", ");
  throw invalid("member", `must be an id, since several have had that address: ${choices}`);
}

export function addMemberCommands(program: Command): void {
  program
    .command("member")
    .description("erase a removed member")
    .command("erase <org-id> <member>")
    .description("erase a removed member's name and addresses for good, given their id or address")
    .option(...JSON_OPTION)
    .action((orgId: string, who: string, options: OutputOptions) =>
      operate(async ({ services }) => {
        const org = await findOrg(services.db, orgId.trim());
        const { id: userId } = await memberNamed(services.db, org.id, who.trim());
        await eraseMember(services, operatorFor(org.id), userId);
        print(options, { userId, erased: true }, `Erased ${userId}.`);
      }),
    );
}
