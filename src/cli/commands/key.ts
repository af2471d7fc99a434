import type { Command } from "commander";
import { adoptKey, createKey, type KeyView, listKeys, newKey, revokeKey } from "../../admin/keys/keys.ts";
import type { KeyFields } from "../../admin/keys/secrets.ts";
import { getOrg } from "../../admin/orgs/orgs.ts";
import { validate } from "../../inputs.ts";
import type { Role } from "../../rules/roles.ts";
import { everyPage, JSON_OPTION, operate, operatorFor, READ_ONLY } from "../operate.ts";
import { type OutputOptions, print, progress, table } from "../output.ts";

export const KEY_HEADINGS = ["ID", "NAME", "ROLE", "ENDS IN", "LAST USED", "EXPIRES"];
export const keyCells = (it: KeyFields) => [it.id, it.name, it.role, it.lastFour, it.lastUsedAt, it.expiresAt];

export const withKeyOptions = (create: Command, defaultRole: Role) =>
  create
    .description("issue a key and print it, this once")
    .option("--name <name>", "what it is for", "command line")
    .option("--role <role>", "owner, admin, member or auditor", defaultRole)
    .option("--expires-at <time>", "such as 2027-01-31")
    .option(...JSON_OPTION);

export function printIssued(options: OutputOptions, issued: KeyFields & { key: string }): void {
  if (!options.json) progress(`Issued ${issued.id} with the role ${issued.role}. It will not be shown again:`);
  print(options, issued, issued.key);
}

function makerOf({ madeBy, stopped, knownToLeaver }: KeyView) {
  if (knownToLeaver) return "a leaver (still works)";
  return stopped ? `${madeBy} (left, so stopped)` : madeBy;
}

export function addKeyCommands(program: Command): void {
  const key = program.command("key").description("issue, list, adopt and revoke an organization's API keys");

  withKeyOptions(key.command("create <org-id>"), "owner").action((orgId: string, { json, ...given }: OutputOptions) => {
    const fields = validate(newKey("owner"), given);
    return operate(async ({ services }) =>
      printIssued({ json }, await createKey(services, operatorFor(orgId), fields)),
    );
  });

  key
    .command("list <org-id>")
    .description("list keys")
    .option(...JSON_OPTION)
    .action((orgId: string, options: OutputOptions) =>
      operate(async ({ services: { db } }) => {
        const { id } = await getOrg(db, orgId.trim());
        const data = await everyPage((page) => listKeys(db, id, page));
        const rows = data.map((it) => [...keyCells(it), makerOf(it)]);
        const words = table([[...KEY_HEADINGS, "MADE BY"], ...rows]);
        print(
          options,
          { data, nextCursor: null },
          data.length > 0 ? words : `No keys. Issue one with \`muster key create ${id}\`.`,
        );
      }, READ_ONLY),
    );

  key
    .command("adopt <org-id> <key-id>")
    .description("make a key the organization's own, so that it ends with no member")
    .option(...JSON_OPTION)
    .action((orgId: string, id: string, options: OutputOptions) =>
      operate(async ({ services }) => {
        const adopted = await adoptKey(services, operatorFor(orgId), id.trim());
        print(options, adopted, `${adopted.id} now belongs to the organization.`);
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
