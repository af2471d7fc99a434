import { setTimeout as sleep } from "node:timers/promises";
import { and, asc, between, eq, inArray } from "drizzle-orm";
import { z } from "zod";
import { auditSeqOf } from "../../audit/chain.ts";
import { presentRecords, storedRecords } from "../../audit/read.ts";
import type { Db } from "../../db/connect.ts";
import { type Webhook, webhooks } from "../../db/schema/feed.ts";
import { auditRecords } from "../../db/schema/orgs.ts";
import { withLease } from "../../db/timers.ts";
import { dueWork, fail, settle, type Work } from "../../inbox/claim.ts";
import { found } from "../../problem.ts";
import type { Services } from "../../services.ts";
import { advance, type Backlog, backlogsAfter, finish, setAside } from "./backlogs.ts";
import { DeliveryError, send } from "./send.ts";

/** For each endpoint. Each is of another organization. */
const TURNS_AT_ONCE = 8;
const RECORDS_PER_TURN = 100;
const TURN_MS = 1_000;
const LOOK_AGAIN_MS = 200;

const owed = z.object({ orgId: z.string(), seq: z.int() });

interface Sending extends Services {
  webhook: Webhook;
  /** Aborted when this process must send no more. */
  halt: AbortSignal;
}

/** Sends an endpoint all that is due. One process at a time does, which keeps each organization's records in order. */
export async function deliverTo(services: Services, webhookId: string): Promise<boolean> {
  const { db, stopping } = services;
  const [webhook] = await db.select().from(webhooks).where(eq(webhooks.id, webhookId));
  if (webhook) {
    await withLease(db, `lease:delivery:${webhookId}`, (lost) =>
      takeTurns({ ...services, webhook, halt: AbortSignal.any([stopping, lost]) }),
    );
  } else {
    const orphans = await dueWork(db, "delivery", webhookId, RECORDS_PER_TURN);
    await fail(services, orphans, new Error(`${webhookId} has been deleted.`));
  }
  return false;
}

/** Starts the next turn as soon as one ends, so that an organization whose records are slow holds up no other. */
async function takeTurns(sending: Sending): Promise<void> {
  const { db, webhook, halt } = sending;
  const busy = new Map<string, Promise<void>>();
  const faults: unknown[] = [];
  let lastOrgId = "";

  function start(key: string, turn: Promise<void>): void {
    const ended = turn.catch((error: unknown) => void faults.push(error)).finally(() => busy.delete(key));
    busy.set(key, ended);
  }

  try {
    while (!halt.aborted && faults.length === 0) {
      // A turn that ends during the read has made what was read about it stale.
      const taken = new Set(busy.keys());
      const canStart = (key: string) => !taken.has(key) && busy.size < TURNS_AT_ONCE;
      const [retries, backlogs] = await Promise.all([
        // Only half the room, so that those which never succeed cannot take it all.
        dueWork(db, "delivery", webhook.id, TURNS_AT_ONCE / 2),
        backlogsAfter(db, webhook.id, lastOrgId, TURNS_AT_ONCE),
      ]);
      if (retries.length + backlogs.length + taken.size === 0) break;
      for (const work of retries) if (canStart(work.id)) start(work.id, retry(sending, work));
      for (const backlog of backlogs) {
        if (!canStart(backlog.orgId)) continue;
        start(backlog.orgId, sendBacklog(sending, backlog));
        lastOrgId = backlog.orgId;
      }
      if (busy.size > 0) await Promise.race([...busy.values(), sleep(LOOK_AGAIN_MS)]);
    }
  } finally {
    await Promise.all(busy.values());
  }
  if (faults.length > 0) throw faults[0];
}

/** Read only now, so that nothing is sent about a person who has since been erased. */
async function recordsOf(db: Db, { types }: Webhook, orgId: string, firstSeq: number, lastSeq: number) {
  const { seq, type } = auditRecords;
  const where = and(between(seq, firstSeq, lastSeq), types ? inArray(type, types) : undefined);
  return presentRecords(db, await storedRecords(db, orgId, where, [asc(seq)], RECORDS_PER_TURN));
}

async function sendBacklog(sending: Sending, backlog: Backlog): Promise<void> {
  const { db, log, webhook, halt } = sending;
  const endsAt = performance.now() + TURN_MS;
  const records = await recordsOf(db, webhook, backlog.orgId, backlog.firstSeq, backlog.lastSeq);
  for (const record of records) {
    const seq = auditSeqOf(record.id);
    try {
      await send(webhook, record, halt);
    } catch (error) {
      if (!(error instanceof DeliveryError)) throw error;
      await db.transaction(async (tx) => fail({ db: tx, log }, await setAside(tx, backlog, seq), error));
      return;
    }
    if (!(await advance(db, backlog, seq)) || performance.now() > endsAt) return;
  }
  if (records.length < RECORDS_PER_TURN) await finish(db, backlog, backlog.lastSeq);
}

async function retry(sending: Sending, work: Work): Promise<void> {
  const { db, webhook, halt } = sending;
  try {
    const { orgId, seq } = owed.parse(JSON.parse(work.payload ?? ""));
    const [record] = await recordsOf(db, webhook, orgId, seq, seq);
    await send(webhook, found(record, "audit record", `${seq} of ${orgId}`), halt);
    await settle(db, [work]);
  } catch (error) {
    if (!halt.aborted) await fail(sending, [work], error);
  }
}
