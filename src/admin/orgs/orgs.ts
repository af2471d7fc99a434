import { and, asc, eq, gt, isNull } from "drizzle-orm";
import { z } from "zod";
import { record } from "../../audit/chain.ts";
import { updateEntry } from "../../audit/updates.ts";
import type { Db } from "../../db/connect.ts";
import { needsOwner } from "../../db/members.ts";
import { type Acting, changeOrg, createOrg, type OrgTx, updateOrg } from "../../db/org-transaction.ts";
import { mapPage, pageOf } from "../../db/paging.ts";
import { type Org, orgs } from "../../db/schema/orgs.ts";
import * as input from "../../inputs.ts";
import { oweInvitationSweep } from "../../ledger/apply.ts";
import { nameOwner } from "../../ledger/decisions.ts";
import { factsAbout } from "../../ledger/facts.ts";
import { refresh } from "../../ledger/refresh.ts";
import { changeWhole, inOrgWhole } from "../../ledger/slices.ts";
import { found, Problem } from "../../problem.ts";
import { ofKind } from "../../rules/facts.ts";
import type { Services } from "../../services.ts";

const MAX_DEFINITION_BYTES = 64 * 1024;

export const workflow = z
  .strictObject({
    name: input.name,
    definition: z
      .unknown()
      .refine((value): boolean => value !== undefined, "is required")
      .refine(
        (value) => Buffer.byteLength(JSON.stringify(value ?? null)) <= MAX_DEFINITION_BYTES,
        "must be at most 64 KiB",
      ),
  })
  .meta({ id: "Workflow" });

export const orgView = z
  .object({
    id: z.string(),
    name: z.string(),
    needsOwner: z.boolean(),
    defaultWorkflowTemplate: workflow.nullable(),
    brake: z.object({ percent: z.int(), minimum: z.int() }),
    createdAt: z.date(),
    deletedAt: z.date().nullable(),
  })
  .meta({ id: "Organization" });

export type OrgView = z.infer<typeof orgView>;

export const orgUpsert = z.strictObject({
  id: z
    .string()
    .trim()
    .regex(/^org_[\w-]{1,200}$/, "must be the organization's id in WorkOS, such as org_01EHZNVPK3"),
  name: input.name.optional(),
  owner: z.strictObject({ email: input.email }).optional(),
});

export const orgChanges = z.strictObject({
  name: input.name.optional(),
  defaultWorkflowTemplate: workflow.nullable().optional(),
  brake: z
    .strictObject({
      percent: input.wholeNumber(0, 100).optional(),
      minimum: input.wholeNumber(1, 1_000_000).optional(),
    })
    .optional(),
});

export const orgFilter = z.object({ status: input.word(["live", "all"]).default("live"), ...input.paging });

const selectOrgs = (db: Db) => db.select({ org: orgs, needsOwner }).from(orgs);

function present({ org, needsOwner }: { org: Org; needsOwner: boolean }): OrgView {
  const { id, name, defaultWorkflowTemplate, createdAt, deletedAt } = org;
  const brake = { percent: org.brakePercent, minimum: org.brakeMinimum };
  return { id, name, needsOwner: needsOwner && !deletedAt, defaultWorkflowTemplate, brake, createdAt, deletedAt };
}

export async function getOrg(db: Db, orgId: string): Promise<OrgView> {
  const [row] = await selectOrgs(db).where(eq(orgs.id, orgId));
  return present(found(row, "organization", orgId));
}

export async function listOrgs(db: Db, { cursor, limit, status }: z.infer<typeof orgFilter>) {
  const rows = await selectOrgs(db)
    .where(and(status === "all" ? undefined : isNull(orgs.deletedAt), cursor ? gt(orgs.id, cursor) : undefined))
    .orderBy(asc(orgs.id))
    .limit(limit + 1);
  return mapPage(
    pageOf(rows, limit, ({ org }) => org.id),
    present,
  );
}

async function save(scope: OrgTx, changes: Partial<Org>): Promise<void> {
  const entries = updateEntry({ type: "org.updated", target: { type: "org", id: scope.org.id } }, scope.org, changes);
  await record(scope, entries);
  if (entries[0]?.after) await updateOrg(scope, entries[0].after);
}

export async function upsertOrg(services: Services, acting: Acting, { name, owner }: z.infer<typeof orgUpsert>) {
  const created = await createOrg(services.db, acting.orgId, name);
  return changeOrg(services, acting, async (scope) => {
    await save(scope, { name });
    if (owner) await nameOwner(scope, owner.email);
    return { org: await getOrg(scope.tx, acting.orgId), created };
  });
}

export function updateOrgSettings(services: Services, acting: Acting, { brake, ...rest }: z.infer<typeof orgChanges>) {
  return changeOrg(services, acting, async (scope) => {
    await save(scope, { ...rest, brakePercent: brake?.percent, brakeMinimum: brake?.minimum });
    return getOrg(scope.tx, acting.orgId);
  });
}

/** Everyone loses access and every key stops working. History stays, and only the operator can bring it back. */
export function deleteOrg(services: Services, acting: Acting): Promise<void> {
  return changeWhole(services, acting, async (scope) => {
    await updateOrg(scope, { deletedAt: new Date(), deletedBy: "api" });
    await record(scope, [{ type: "org.deleted", target: { type: "org", id: acting.orgId } }]);
    await oweInvitationSweep(scope);
    await refresh(scope, { everyone: true });
  });
}

/** Undoes `deleteOrg`. What the directory said in the meantime counts, so those who have left since stay out. */
export async function restoreOrg(services: Services, acting: Acting): Promise<OrgView> {
  await inOrgWhole(services, acting, async (scope) => {
    const { tx, org } = scope;
    if (!org.deletedAt) return;
    const [inWorkOS] = ofKind(await factsAbout(tx, org.id, [org.id]), "organization");
    if (inWorkOS?.history[0]?.deleted)
      throw new Problem(409, "org_deleted_in_workos", `${org.id} has been deleted in WorkOS, which is for good.`);
    await updateOrg(scope, { deletedAt: null, deletedBy: null });
    await record(scope, [{ type: "org.restored", target: { type: "org", id: org.id } }]);
    await refresh(scope, { everyone: true });
  });
  return getOrg(services.db, acting.orgId);
}
