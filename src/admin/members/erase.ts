import { setTimeout as sleep } from "node:timers/promises";
import { and, eq, sql } from "drizzle-orm";
import type { Db } from "../../db/connect.ts";
import { type Acting, inOrg } from "../../db/org-transaction.ts";
import { inbox } from "../../db/schema/inbox.ts";
import { erase, finishScrub } from "../../ledger/erasure/erase.ts";
import { strangersAt, tracesOf } from "../../ledger/erasure/traces.ts";
import { keepOwed } from "../../ledger/owed.ts";
import { Problem } from "../../problem.ts";
import type { Services } from "../../services.ts";
import { findMember } from "./members.ts";

const WRITE_BACK_PATIENCE_MS = 5_000;

async function findRemoved(db: Db, orgId: string, userId: string) {
  const member = await findMember(db, orgId, userId);
  if (member.status === "removed") return member;
  throw new Problem(409, "member_active", `The member is ${member.status}. Remove them first.`, { field: "userId" });
}

/** A write-back finds a leaver's open invitations by their address, so one that is on its way is let go first. */
async function letWriteBacksGo(db: Db, orgId: string): Promise<void> {
  const isUntried = sql`${inbox.status} = 'pending' and ${inbox.attempts} = 0`;
  const untried = and(isUntried, eq(inbox.kind, "write-back"), eq(inbox.orgId, orgId));
  const deadline = Date.now() + WRITE_BACK_PATIENCE_MS;
  while (Date.now() < deadline && (await db.$count(inbox, untried)) > 0) await sleep(100);
}

/** Takes a removed member's name and addresses out of every table. It works in a deleted organization too. */
export async function eraseMember(services: Services, acting: Acting, userId: string): Promise<void> {
  const [{ db }, { orgId }] = [services, acting];
  const { addresses } = await tracesOf(db, await findRemoved(db, orgId, userId));
  const [strangers] = await Promise.all([strangersAt(db, addresses), letWriteBacksGo(db, orgId)]);

  const { scrub, owed } = await inOrg(services, acting, async (scope) => {
    await acting.confirm?.(scope.tx);
    const member = await findRemoved(scope.tx, orgId, userId);
    const traces = await tracesOf(scope.tx, member);
    const scrub = await erase(scope, member.id, { ...traces, ids: [...traces.ids, ...strangers] });
    return { scrub, owed: await keepOwed(scope) };
  });
  await finishScrub(db, owed.at(-1) ?? "", scrub);
}
