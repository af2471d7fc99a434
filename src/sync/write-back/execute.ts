import { and, eq, or } from "drizzle-orm";
import { z } from "zod";
import { unique } from "../../collections.ts";
import { among } from "../../db/bulk.ts";
import { membersAt } from "../../db/members.ts";
import { findOrg } from "../../db/org-transaction.ts";
import { deactivations } from "../../db/schema/upkeep.ts";
import { withLease } from "../../db/timers.ts";
import { dueWork, fail, settle } from "../../inbox/claim.ts";
import { load } from "../../ledger/load.ts";
import { type Derived, derive } from "../../rules/derive.ts";
import type { Services } from "../../services.ts";
import { requireWorkOS, type WorkOSClient } from "../../workos/client.ts";
import { WorkOSError } from "../../workos/errors.ts";
import * as remote from "../../workos/revocations.ts";

const PEOPLE_PER_JOB = 20;

const request = z.object({ key: z.string(), lostAt: z.number() });

interface Context extends Services {
  workos: WorkOSClient;
  orgId: string;
}

/** One process at a time for each organization, so that a deactivation cannot overtake the reactivation after it. */
export async function writeBackNext(services: Services, orgId: string): Promise<boolean> {
  const { db, log, stopping } = services;
  const hasMore = await withLease(db, `lease:write-back:${orgId}`, async (lost) => {
    const batch = await dueWork(db, "write-back", orgId, PEOPLE_PER_JOB);
    for (const work of batch) {
      if (stopping.aborted || lost.aborted) break;
      try {
        const context = { ...services, workos: requireWorkOS(services), orgId };
        if (services.writeBack) await bringInStep(context, request.parse(JSON.parse(work.payload ?? "")));
        await settle(db, [work]);
        log.info(
          { orgId, eventId: work.id },
          services.writeBack ? "written back" : "write-back is off, so it was skipped",
        );
      } catch (error) {
        await fail(services, [work], error);
      }
    }
    return batch.length > 0;
  });
  return hasMore ?? false;
}

async function personBy({ db, orgId }: Context, key: string): Promise<Derived | undefined> {
  const people = derive(await load(db, await findOrg(db, orgId), [key]));
  return people.find(({ member, profile }) => member?.id === key || profile.sourceIds.includes(key));
}

const workosUserIdsOf = ({ person }: Derived) => person.accounts.filter(({ isUser }) => isUser).map(({ id }) => id);

/** Goes by the person's state now, not by what was asked for, so a late retry does no harm. */
async function bringInStep(context: Context, { key, lostAt }: z.infer<typeof request>): Promise<void> {
  const person = await personBy(context, key);
  if (person?.active) await reactivate(context, person, key);
  else if (person) await revoke(context, person, key, person.lostAt ?? lostAt);
}

async function reactivate({ db, workos, orgId }: Context, person: Derived, key: string): Promise<void> {
  const inOrg = eq(deactivations.orgId, orgId);
  const theirs = or(among(deactivations.workosUserId, workosUserIdsOf(person)), eq(deactivations.personKey, key));
  for (const { membershipId } of await db.select().from(deactivations).where(and(inOrg, theirs))) {
    await remote.reactivateMembership(workos, membershipId);
    await db.delete(deactivations).where(and(inOrg, eq(deactivations.membershipId, membershipId)));
  }
}

/** Their present addresses. Only a trusted one is known to be theirs, and an active member may have it by now. */
async function addressesOf({ db, orgId }: Context, { person, profile }: Derived) {
  const all = [
    { address: profile.email, trusted: profile.emailTrusted },
    ...person.accounts.flatMap(({ addresses }) => addresses.slice(0, 1)),
  ];
  const addresses = new Map<string, { trusted: boolean; isInUse: boolean }>();
  for (const address of unique(all.map((it) => it.address))) {
    const trusted = all.some((it) => it.address === address && it.trusted);
    addresses.set(address, {
      trusted,
      isInUse: trusted && (await membersAt(db, orgId, address))[0]?.status === "active",
    });
  }
  return addresses;
}

/** Leaves alone whatever is newer than `lostAt`: that is someone letting them back in, whose event is on its way. */
async function revoke(context: Context, person: Derived, key: string, lostAt: number): Promise<void> {
  const { workos, orgId } = context;
  // One step's failure must not keep the others from being made.
  const faults: unknown[] = [];
  const attempt = <T>(step: Promise<T>) => step.catch((error: unknown) => void faults.push(error));

  const addresses = await addressesOf(context, person);
  const userIds = workosUserIdsOf(person);
  const invitedBack = new Set<string | null>();
  for (const [address, { trusted, isInUse }] of addresses) {
    const invitations = await remote.invitationsTo(workos, orgId, address);
    for (const it of invitations)
      if (it.state === "accepted" && it.createdAt > lostAt) invitedBack.add(it.acceptedUserId);
    if (!trusted || isInUse) continue;
    for (const it of invitations) {
      if (it.state === "pending" && it.createdAt <= lostAt) await attempt(remote.withdrawInvitation(workos, it.id));
    }
    // Their WorkOS user may be one that no event has told of.
    for (const id of (await attempt(remote.userIdsAt(workos, address))) ?? []) {
      if (!userIds.includes(id) && !(await personBy(context, id))?.active) userIds.push(id);
    }
  }

  for (const userId of userIds) {
    const memberships = await remote.activeMemberships(workos, orgId, userId);
    // WorkOS has one user for each address, so whoever has been given this one signs in as that user.
    const address = person.person.accounts.find(({ id }) => id === userId)?.addresses[0]?.address ?? "";
    const isWanted =
      addresses.get(address)?.isInUse ||
      invitedBack.has(userId) ||
      memberships.some(({ createdAt }) => createdAt > lostAt);
    if (!isWanted) for (const { id } of memberships) await attempt(deactivate(context, id, userId, key));
    for (const session of await remote.openSessions(workos, orgId, userId)) {
      if (!isWanted || session.createdAt <= lostAt) await attempt(remote.endSession(workos, session.id));
    }
  }
  if (faults.length > 0) throw faults[0];
}

/** Noted before the call, so that a crash between the two cannot leave someone deactivated for good. */
async function deactivate(
  { db, log, workos, orgId }: Context,
  membershipId: string,
  workosUserId: string,
  personKey: string,
) {
  const forget = () =>
    db.delete(deactivations).where(and(eq(deactivations.orgId, orgId), eq(deactivations.membershipId, membershipId)));
  await db.insert(deactivations).values({ orgId, membershipId, workosUserId, personKey }).onConflictDoNothing();
  try {
    if (await remote.deactivateMembership(workos, membershipId)) return;
    log.warn(
      { orgId, membershipId },
      "WorkOS did not deactivate a membership: it is gone, or the directory manages it",
    );
    await forget();
  } catch (error) {
    if (error instanceof WorkOSError && !error.passing) await forget();
    throw error;
  }
}
