import type { Command } from "commander";
import { createKey, listKeys, newKey, revokeKey } from "../../admin/keys/keys.ts";
import { getOrg } from "../../admin/orgs/orgs.ts";
import { validate } from "../../inputs.ts";
import { everyPage, JSON_OPTION, operate, operatorFor } from "../operate.ts";
import { type OutputOptions, print, progress, table } from "../output.ts";

export function addKeyCommands(program: Command): void {
  const key = program.command("key").description("issue, list and revoke an organization's API keys");

  key
    .command("create <org-id>")
    .description("issue a key and print it, this once")
    .option("--name <name>", "what it is for", "command line")
    .option("--role <role>", "owner, admin, member or auditor", "owner")
    .option("--expires-at <time>", "such as 2027-01-31")
    .option(...JSON_OPTION)
    .action((orgId: string, { json, ...given }: OutputOptions) => {
      const fields = validate(newKey("owner"), given);
      return operate(async ({ services }) => {
        const issued = await createKey(services, operatorFor(orgId), fields);
        if (!json) progress(`Issued ${issued.id} with the role ${issued.role}. It will not be shown again:`);
        print({ json }, issued, issued.key);
      });
    });

  key
    .command("list <org-id>")
    .description("list keys")
    .option(...JSON_OPTION)
    .action((orgId: string, options: OutputOptions) =>
      operate(async ({ services: { db } }) => {
        const { id } = await getOrg(db, orgId.trim());
        const data = await everyPage((page) => listKeys(db, id, page));
        const rows = data.map((it) => [it.id, it.name, it.role, it.lastFour, it.lastUsedAt, it.expiresAt]);
        const words = table([["ID", "NAME", "ROLE", "ENDS IN", "LAST USED", "EXPIRES"], ...rows]);
        print(
          options,
          { data, nextCursor: null },
          data.length > 0 ? words : `No keys. Issue one with \`muster key create ${id}\`.`,
        );
      }),
    );

  key
    .command("revoke <org-id> <key-id>")
    .description("revoke a key at once")
    .option(...JSON_OPTION)
    .action((orgId: string, id: string, options: OutputOptions) =>
      operate(async ({ services }) => {
        await revokeKey(services, operatorFor(orgId), id.trim());
        print(options, { id, revoked: true }, `Revoked ${id}.`);
      }),
    );
}
