import { and, eq, isNotNull } from "drizzle-orm";
import { record } from "../../audit/chain.ts";
import { changesOf } from "../../audit/changes.ts";
import { unique } from "../../collections.ts";
import { type Acting, changeOrg, inOrg, type OrgTx } from "../../db/org-transaction.ts";
import { walk } from "../../db/paging.ts";
import { members } from "../../db/schema/members.ts";
import type { Org } from "../../db/schema/orgs.ts";
import { listed, type Run, syncRuns } from "../../db/schema/runs.ts";
import { settle, type Work } from "../../inbox/claim.ts";
import { absorb, isAboutPerson } from "../../ledger/ingest.ts";
import { refresh } from "../../ledger/refresh.ts";
import { Problem } from "../../problem.ts";
import { DIRECTORY } from "../../rules/entries.ts";
import type { Fact } from "../../rules/facts.ts";
import type { Services } from "../../services.ts";
import { findRun, finishRuns, getRun, supersedeOthers, theRun } from "./runs.ts";
import { afterFact, factOrder } from "./stage.ts";

export const actingFor = (run: Run): Acting => ({ orgId: run.orgId, actor: DIRECTORY, cause: run.id });

function stagedNews({ tx }: OrgTx, run: Run) {
  return walk<Fact>(async (last, limit) => {
    const rows = await tx
      .select()
      .from(listed)
      .where(and(eq(listed.runId, run.id), isNotNull(listed.history), afterFact(listed, last)))
      .orderBy(...factOrder(listed))
      .limit(limit);
    return rows as Fact[];
  });
}

/** All facts go in before anyone is derived, so that nobody passes through a state that WorkOS never had. */
async function takeIn(scope: OrgTx, run: Run): Promise<void> {
  const wider = { groupIds: [] as string[], teamIds: [] as string[], everyone: false };
  for await (const page of stagedNews(scope, run)) {
    const { affected } = await absorb(scope, page);
    wider.groupIds.push(...affected.groupIds);
    wider.teamIds.push(...affected.teamIds);
    wider.everyone ||= affected.everyone;
  }
  for await (const page of stagedNews(scope, run)) {
    await refresh(scope, { keys: unique(page.filter(isAboutPerson).map(({ subject }) => subject)) });
  }
  await refresh(scope, wider);
}

const tripsBrake = (org: Org, losing: number, members: number) =>
  losing >= org.brakeMinimum && losing * 100 > members * org.brakePercent;

async function applyListing(scope: OrgTx, run: Run): Promise<NonNullable<Run["plan"]>> {
  const { tx, org } = scope;
  const before = await tx.$count(members, and(eq(members.orgId, org.id), eq(members.status, "active")));
  const changes = await changesOf(scope, () => takeIn(scope, run));
  return { ...changes, members: before, tripsBrake: tripsBrake(org, changes.peopleLosingAccess, before) };
}

/** Applies a whole listing in one transaction, which a dry run or the brake rolls back. */
export async function conclude(services: Services, run: Run, work: Work): Promise<void> {
  async function finish(db: Services["db"], plan: NonNullable<Run["plan"]>) {
    await finishRuns(db, theRun(run), { status: plan.tripsBrake && !run.dryRun ? "held" : "done", plan });
    if (!run.dryRun) await supersedeOthers(db, run);
    await settle(db, [work]);
  }
  const undone = await inOrg(services, { ...actingFor(run), create: true }, async (scope) => {
    const plan = await applyListing(scope, run);
    scope.discard = run.dryRun || plan.tripsBrake;
    if (scope.discard) return plan;
    await finish(scope.tx, plan);
    return null;
  });
  if (undone) await services.db.transaction((tx) => finish(tx, undone));
}

/** Approving merges the listing as of its start, so whatever has arrived since still wins. */
export function resolveHeldRun(services: Services, acting: Acting, id: string, verdict: "approved" | "rejected") {
  return changeOrg(services, acting, async (scope) => {
    const { tx } = scope;
    await tx
      .select({ id: syncRuns.id })
      .from(syncRuns)
      .where(theRun({ id, orgId: acting.orgId }))
      .for("update");
    const run = await findRun(tx, acting.orgId, id);
    if (run.status !== "held") {
      throw new Problem(409, "run_not_held", `This run is ${run.status}, not held. ${run.error ?? ""}`.trim());
    }
    await record(scope, [{ type: `sync.${verdict}`, target: { type: "run", id } }]);
    if (verdict === "rejected") await finishRuns(tx, theRun(run), { status: "rejected" });
    else
      await finishRuns(tx, theRun(run), {
        status: "done",
        plan: await applyListing({ ...scope, origin: actingFor(run) }, run),
      });
    return getRun(tx, acting.orgId, id);
  });
}
