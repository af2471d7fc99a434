import type { Command } from "commander";
import { getOrg } from "../../admin/orgs/orgs.ts";
import { longestStandingAdmin, nameLongestStandingAdmin, ownerlessOrgs } from "../../admin/roles/owners.ts";
import { messageOf } from "../../db/errors.ts";
import type { Services } from "../../services.ts";
import { plural } from "../../text.ts";
import { JSON_OPTION, operate, operatorFor, READ_ONLY } from "../operate.ts";
import { type OutputOptions, print, table } from "../output.ts";

interface Outcome {
  orgId: string;
  orgName: string;
  owner: { userId: string; email: string | null; since: Date } | null;
  error: string | null;
}

export function addOwnersCommand(program: Command): void {
  program
    .command("owners")
    .description("in each organization that has no owner, make its longest-standing WorkOS admin one")
    .option("--org <org-id>", "only this organization")
    .option("--dry-run", "show who it would be, and change nothing")
    .option(...JSON_OPTION)
    .action(({ org, dryRun = false, ...options }: OutputOptions & { org?: string; dryRun?: boolean }) =>
      operate(
        async ({ services }) => {
          const only = org === undefined ? undefined : await getOrg(services.db, org.trim());
          const data: Outcome[] = [];
          for (const { id, name } of await ownerlessOrgs(services.db, only?.id))
            data.push({ orgId: id, orgName: name, ...(await outcomeIn(services, id, dryRun)) });
          print(options, { dryRun, data, nextCursor: null }, describe(data, dryRun));
          if (data.some(({ error }) => error !== null)) process.exitCode = 1;
        },
        dryRun ? READ_ONLY : {},
      ),
    );
}

async function outcomeIn(services: Services, orgId: string, dryRun: boolean) {
  try {
    const admin = dryRun
      ? await longestStandingAdmin(services.db, orgId)
      : await nameLongestStandingAdmin(services, operatorFor(orgId));
    const owner = admin && { userId: admin.member.id, email: admin.member.email, since: new Date(admin.since) };
    return { owner: owner ?? null, error: null };
  } catch (error) {
    return { owner: null, error: messageOf(error) };
  }
}

function describe(outcomes: Outcome[], dryRun: boolean): string {
  if (outcomes.length === 0) return "No organization needs an owner.";
  const rows = outcomes.map(({ orgId, orgName, owner, error }) => [
    orgId,
    orgName,
    owner ? (owner.email ?? owner.userId) : error && `failed: ${error}`,
    owner?.since,
  ]);
  const named = outcomes.filter(({ owner }) => owner).length;
  const left = outcomes.length - named;
  return [
    table([["ID", "NAME", "OWNER", "MEMBER SINCE"], ...rows]),
    `${dryRun ? "Would name" : "Named"} ${plural(named, "owner")}.`,
    ...(left > 0 ? [`For the other ${left}: muster org update <org-id> --owner <email>`] : []),
  ].join("\n");
}
