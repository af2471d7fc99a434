import { isLockTimeout, messageOf } from "../db/errors.ts";
import { syncRuns } from "../db/schema/runs.ts";
import { dueWork, fail, type Work } from "../inbox/claim.ts";
import { type SliceRequest, type Step, stillOwed, takeSlice } from "../ledger/owed.ts";
import { type LedgerTask, ledgerStep } from "../ledger/slices.ts";
import type { Services } from "../services.ts";
import { theRun } from "./reconcile/runs.ts";
import { type RunTask, sumUp, takeInSlice } from "./take-in/apply.ts";
import { type ReplanTask, replan } from "./take-in/replan.ts";

const LOCK_PATIENCE_MS = 1_000;

type AnyTask = LedgerTask | RunTask | ReplanTask;

const step: Step<LedgerTask | RunTask> = (scope, task) =>
  task.kind === "run" ? takeInSlice(scope, task) : ledgerStep(scope, task);

/** Does the next part of any owed work, and returns whether more is left. What takes long to read, takes no lock. */
async function advance(services: Services, request: SliceRequest): Promise<boolean> {
  const { orgId, id } = request;
  const task = (await stillOwed<AnyTask>(services.db, orgId, id))?.task;
  if (task?.kind === "replan") await replan(services, orgId, id);
  else if (task?.kind === "run" && !task.walk) await sumUp(services.db, orgId, id, task);
  else if (task) return takeSlice(services, request, step);
  return false;
}

export async function finishWork(services: Services, orgId: string, ids: string[], signal?: AbortSignal) {
  for (const id of ids) while (await advance(services, { orgId, id, isKept: true })) signal?.throwIfAborted();
}

/** Takes one slice of the organization's oldest large change. Returns whether there was one. */
export async function takeNextSlice(services: Services, orgId: string): Promise<boolean> {
  const [work] = await dueWork(services.db, "slice", orgId, 1);
  if (!work) return false;
  try {
    await advance(services, { orgId, id: work.id, patienceMs: LOCK_PATIENCE_MS });
  } catch (error) {
    // The organization is busy. That is no attempt: the job makes room, and the sweep comes back.
    if (isLockTimeout(error)) throw error;
    if ((await fail(services, [work], error)) === "failed") await failRunOf(services, work, error);
  }
  return true;
}

/** The run keeps its listing, so that it carries on when the work is run again. */
async function failRunOf({ db }: Services, { orgId, payload }: Work, error: unknown): Promise<void> {
  const task: AnyTask | undefined = JSON.parse(payload ?? "{}").task;
  if (task?.kind !== "run") return;
  await db
    .update(syncRuns)
    .set({ status: "failed", error: messageOf(error) })
    .where(theRun({ id: task.runId, orgId }));
}
