import type { Command } from "commander";
import { getOrg, listOrgs, type OrgView, orgUpsert, restoreOrg, upsertOrg } from "../../admin/orgs/orgs.ts";
import { validate } from "../../inputs.ts";
import { everyPage, JSON_OPTION, operate, operatorFor, READ_ONLY } from "../operate.ts";
import { type OutputOptions, print, table } from "../output.ts";

const orgTable = (orgs: OrgView[]) =>
  table([
    ["ID", "NAME", "NEEDS OWNER", "DELETED"],
    ...orgs.map((org) => [org.id, org.name, org.needsOwner, org.deletedAt]),
  ]);

export function addOrgCommands(program: Command): void {
  const org = program.command("org").description("list, create and recover organizations");

  org
    .command("list", { isDefault: true })
    .description("list organizations")
    .option("--all", "include deleted ones")
    .option(...JSON_OPTION)
    .action((options: OutputOptions & { all?: boolean }) =>
      operate(async ({ services }) => {
        const data = await everyPage((page) =>
          listOrgs(services.db, { ...page, status: options.all ? "all" : "live" }),
        );
        const none =
          "No organizations yet. The first event that names one creates it, and so does `muster org create`.";
        print(options, { data, nextCursor: null }, data.length > 0 ? orgTable(data) : none);
      }, READ_ONLY),
    );

  org
    .command("show <org-id>")
    .description("show one organization")
    .option(...JSON_OPTION)
    .action((id: string, options: OutputOptions) =>
      operate(async ({ services }) => {
        const found = await getOrg(services.db, id.trim());
        print(options, found, orgTable([found]));
      }, READ_ONLY),
    );

  org
    .command("restore <org-id>")
    .description("undo a deletion through the API")
    .option(...JSON_OPTION)
    .action((id: string, options: OutputOptions) =>
      operate(async ({ services }) => {
        const restored = await restoreOrg(services, operatorFor(id));
        print(options, restored, orgTable([restored]));
      }),
    );

  org
    .command("create <org-id>")
    .alias("update")
    .description("create or update an organization, under its id in WorkOS")
    .option("--name <name>", "its name")
    .option("--owner <email>", "make this person an owner; also recovers an organization that has none")
    .option(...JSON_OPTION)
    .action((id: string, { name, owner, ...options }: OutputOptions & { name?: string; owner?: string }) => {
      const fields = validate(orgUpsert, { id, name, owner: owner === undefined ? undefined : { email: owner } });
      return operate(async ({ services }) => {
        const { org: saved } = await upsertOrg(services, operatorFor(fields.id), fields);
        print(options, saved, orgTable([saved]));
      });
    });
}
