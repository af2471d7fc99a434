import { eq, TransactionRollbackError } from "drizzle-orm";
import { found, Problem } from "../problem.ts";
import type { Origin } from "../rules/entries.ts";
import { insertRows, SKIP_REPEATS, selectFrom } from "./bulk.ts";
import { type Db, query } from "./connect.ts";
import type { WorkKind } from "./schema/inbox.ts";
import { type Org, orgs } from "./schema/orgs.ts";

/** What a change needs of the running process. */
export interface Writer {
  db: Db;
  jobs: { wake(kind: WorkKind, orgId: string): void };
  writeBack: boolean;
}

/** Who is changing which organization. */
export interface Acting extends Origin {
  orgId: string;
  /** An organization exists from the moment WorkOS names it. Until it says otherwise, its name is its id. */
  create?: boolean;
  /** How long to wait for the lock. Whoever waits holds a connection that other organizations may need. */
  patienceMs?: number;
  /** Set by a reconcile, whose changes pass the brake. Only then are old losses carried through to WorkOS. */
  braked?: boolean;
}

/** A transaction that holds an organization's lock. Every change to an organization is made in one. */
export interface OrgTx {
  tx: Db;
  org: Org;
  origin: Origin;
  writeBack: boolean;
  braked: boolean;
  /** Jobs to wake once the transaction has committed. */
  wake: Set<WorkKind>;
  /** Set to roll everything back and still return the result: a dry run. */
  discard: boolean;
}

// A process that freezes while holding the lock loses it after a minute.
const GUARDS = `select set_config('lock_timeout', $1, true), set_config('idle_in_transaction_session_timeout', '60s', true)`;
const SAVE_AUDIT_HEAD = "update muster.orgs set audit_seq = $2, audit_head = $3 where id = $1";

const lock = selectFrom(orgs, "where id = $1 for no key update");

/**
 * The lock is the organization's row. It ends with the transaction, so it holds across processes and behind a
 * transaction-pooling PgBouncer, and a crash releases it. `work` must make no network call.
 */
export async function inOrg<T>(services: Writer, acting: Acting, work: (scope: OrgTx) => Promise<T>): Promise<T> {
  const { orgId, actor, cause, patienceMs = 20_000 } = acting;
  const wake = new Set<WorkKind>();
  let result: T | undefined;
  try {
    await services.db.transaction(async (tx) => {
      let [, [row]] = await Promise.all([query(tx, GUARDS, [patienceMs]), lock(tx, orgId)]);
      if (!row && acting.create) [, [row]] = await Promise.all([createOrg(tx, orgId), lock(tx, orgId)]);
      const org = found(row, "organization", orgId);
      const scope = {
        tx,
        org: { ...org },
        origin: { actor, cause },
        writeBack: services.writeBack,
        braked: acting.braked ?? false,
        wake,
        discard: false,
      };
      result = await work(scope);
      if (scope.discard) tx.rollback();
      const { auditSeq, auditHead } = scope.org;
      if (auditSeq !== org.auditSeq) await query(tx, SAVE_AUDIT_HEAD, [orgId, auditSeq, auditHead]);
    });
    for (const kind of wake) services.jobs.wake(kind, orgId);
  } catch (error) {
    if (!(error instanceof TransactionRollbackError)) throw error;
  }
  return result as T;
}

/** Returns whether it is new. */
export async function createOrg(db: Db, id: string, name = id): Promise<boolean> {
  return (await insertRows(db, orgs, [{ id, name }], SKIP_REPEATS)) > 0;
}

export async function updateOrg(scope: OrgTx, changes: Partial<Org>): Promise<void> {
  await scope.tx.update(orgs).set(changes).where(eq(orgs.id, scope.org.id));
  Object.assign(scope.org, changes);
}

/** `inOrg` for manual changes, which a deleted organization does not take. */
export function changeOrg<T>(services: Writer, acting: Acting, work: (scope: OrgTx) => Promise<T>): Promise<T> {
  return inOrg(services, acting, (scope) => {
    if (scope.org.deletedAt)
      throw new Problem(409, "org_deleted", `The organization ${acting.orgId} has been deleted.`);
    return work(scope);
  });
}

const orgById = selectFrom(orgs, "where id = $1");

/** For reads, which take no lock. */
export const findOrg = async (db: Db, orgId: string) => found((await orgById(db, orgId))[0], "organization", orgId);
