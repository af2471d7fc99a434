import { eq, getTableColumns } from "drizzle-orm";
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
  /** Throws if whoever is acting has lost the right to since they were let in. */
  confirm?(db: Db): Promise<void>;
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
  /** Rows of the inbox that hold what this transaction has left for later slices. */
  owed: string[];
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
  const result = await services.db.transaction(async (tx) => {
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
      owed: [],
    };
    const result = await work(scope);
    const { auditSeq, auditHead } = scope.org;
    if (auditSeq !== org.auditSeq) await query(tx, SAVE_AUDIT_HEAD, [orgId, auditSeq, auditHead]);
    return result;
  });
  for (const kind of wake) services.jobs.wake(kind, orgId);
  return result;
}

/** Returns whether it is new. */
export async function createOrg(db: Db, id: string, name = id): Promise<boolean> {
  return (await insertRows(db, orgs, [{ id, name }], SKIP_REPEATS)) > 0;
}

export async function updateOrg(scope: OrgTx, changes: Partial<Org>): Promise<void> {
  await scope.tx.update(orgs).set(changes).where(eq(orgs.id, scope.org.id));
  Object.assign(scope.org, changes);
}

export function requireLive(org: Org): Org {
  if (org.deletedAt) throw new Problem(409, "org_deleted", `The organization ${org.id} has been deleted.`);
  return org;
}

/** Guards the work of a manual change, which a deleted organization does not take. */
export function manually<T>(acting: Acting, work: (scope: OrgTx) => Promise<T>) {
  return async (scope: OrgTx): Promise<T> => {
    requireLive(scope.org);
    await acting.confirm?.(scope.tx);
    return work(scope);
  };
}

export function changeOrg<T>(services: Writer, acting: Acting, work: (scope: OrgTx) => Promise<T>): Promise<T> {
  return inOrg(services, acting, manually(acting, work));
}

const orgById = selectFrom(orgs, "where id = $1");

/** For reads, which take no lock. */
export const findOrg = async (db: Db, orgId: string) => found((await orgById(db, orgId))[0], "organization", orgId);

/** The same, or else the organization as it would be created. */
export async function findOrBlankOrg(db: Db, id: string): Promise<Org> {
  const defaults = Object.entries(getTableColumns(orgs)).map(([name, column]) => [name, column.default ?? null]);
  return (await orgById(db, id))[0] ?? { ...Object.fromEntries(defaults), id, name: id, createdAt: new Date() };
}
