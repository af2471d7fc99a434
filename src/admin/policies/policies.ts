import { and, asc, eq, gt, isNull } from "drizzle-orm";
import { z } from "zod";
import { checkPolicySource, MAX_POLICY_LENGTH, noSuchAction } from "../../access/policy-source.ts";
import { record } from "../../audit/chain.ts";
import { updateEntry } from "../../audit/updates.ts";
import type { Db } from "../../db/connect.ts";
import { type Acting, changeOrg, type OrgTx, updateOrg } from "../../db/org-transaction.ts";
import { ownActionsOf } from "../../db/own-actions.ts";
import { type PageRequest, pageOf } from "../../db/paging.ts";
import { policies } from "../../db/schema/policies.ts";
import { newId, sha256 } from "../../ids.ts";
import * as input from "../../inputs.ts";
import { found, Problem } from "../../problem.ts";
import type { AuditEntry } from "../../rules/entries.ts";
import type { Services } from "../../services.ts";

const MAX_POLICIES = 200;

export const policyView = z
  .object({
    id: z.string(),
    name: z.string(),
    source: z.string(),
    warnings: z.array(z.string()).describe("What parses but will do nothing."),
    updatedAt: z.date(),
  })
  .meta({ id: "Policy" });

export type PolicyView = z.infer<typeof policyView>;

export const policyFields = z.strictObject({
  name: input.name,
  source: z
    .string()
    .overwrite((text) => text.replace(/^\uFEFF/, "").replace(/\r\n?/g, "\n"))
    .max(MAX_POLICY_LENGTH, `must be at most ${MAX_POLICY_LENGTH} characters`)
    .regex(/\S/, "must not be empty"),
});

export const policyChanges = policyFields.partial();

const { id, name, source, warnings, updatedAt } = policies;
const VIEW = { id, name, source, warnings, updatedAt };
const liveIn = (orgId: string) => and(eq(policies.orgId, orgId), isNull(policies.deletedAt));

/** A policy may name people by address, which the chain must not hold. */
const describe = (policy: PolicyView) => ({ name: policy.name, sourceSha256: sha256(policy.source) });
const targetOf = (policyId: string) => ({ type: "policy" as const, id: policyId });

/** The stored warnings know only the built-in actions, because the application's own come and go. */
async function presenter(db: Db) {
  const outdated = new Set((await ownActionsOf(db)).map((action) => noSuchAction(action.name)));
  return (policy: PolicyView) => ({ ...policy, warnings: policy.warnings.filter((warning) => !outdated.has(warning)) });
}

export async function listPolicies(db: Db, orgId: string, { cursor, limit }: PageRequest) {
  const rows = await db
    .select(VIEW)
    .from(policies)
    .where(and(liveIn(orgId), cursor ? gt(id, cursor) : undefined))
    .orderBy(asc(id))
    .limit(limit + 1);
  return pageOf(rows.map(await presenter(db)), limit, (row) => row.id);
}

async function storedPolicy(db: Db, orgId: string, policyId: string): Promise<PolicyView> {
  const [policy] = await db
    .select(VIEW)
    .from(policies)
    .where(and(liveIn(orgId), eq(id, policyId)));
  return found(policy, "policy", policyId);
}

export async function getPolicy(db: Db, orgId: string, policyId: string): Promise<PolicyView> {
  return (await presenter(db))(await storedPolicy(db, orgId, policyId));
}

async function publish(scope: OrgTx, entry: AuditEntry): Promise<void> {
  await record(scope, [entry]);
  await updateOrg(scope, { policyVersion: scope.org.policyVersion + 1 });
}

export async function createPolicy(services: Services, acting: Acting, fields: z.infer<typeof policyFields>) {
  const policy = { id: newId("pol"), ...fields, warnings: checkPolicySource(fields.source), updatedAt: new Date() };
  return changeOrg(services, acting, async (scope) => {
    if ((await scope.tx.$count(policies, liveIn(acting.orgId))) >= MAX_POLICIES) {
      throw new Problem(
        409,
        "limit_reached",
        `An organization can have ${MAX_POLICIES} policies. Delete or merge some.`,
      );
    }
    await scope.tx.insert(policies).values({ ...policy, orgId: acting.orgId });
    await publish(scope, { type: "policy.created", target: targetOf(policy.id), after: describe(policy) });
    return getPolicy(scope.tx, acting.orgId, policy.id);
  });
}

export async function updatePolicy(
  services: Services,
  acting: Acting,
  policyId: string,
  fields: z.infer<typeof policyChanges>,
) {
  const checked = fields.source === undefined ? {} : { warnings: checkPolicySource(fields.source) };
  return changeOrg(services, acting, async (scope) => {
    const before = await storedPolicy(scope.tx, acting.orgId, policyId);
    const after = { ...before, ...fields, ...checked, updatedAt: new Date() };
    const [entry] = updateEntry(
      { type: "policy.updated", target: targetOf(policyId) },
      describe(before),
      describe(after),
    );
    if (entry) {
      await scope.tx
        .update(policies)
        .set(after)
        .where(and(liveIn(acting.orgId), eq(id, policyId)));
      await publish(scope, entry);
    }
    return getPolicy(scope.tx, acting.orgId, policyId);
  });
}

export function deletePolicy(services: Services, acting: Acting, policyId: string): Promise<void> {
  return changeOrg(services, acting, async (scope) => {
    const before = describe(await storedPolicy(scope.tx, acting.orgId, policyId));
    await scope.tx
      .update(policies)
      .set({ deletedAt: new Date() })
      .where(and(liveIn(acting.orgId), eq(id, policyId)));
    await publish(scope, { type: "policy.deleted", target: targetOf(policyId), before });
  });
}
