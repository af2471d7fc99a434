import { setTimeout as sleep } from "node:timers/promises";
import { and, eq } from "drizzle-orm";
import type { Db } from "../db/connect.ts";
import { unwrap } from "../db/errors.ts";
import { createOrg, inOrg } from "../db/org-transaction.ts";
import { perDb } from "../db/per-db.ts";
import { syncRuns } from "../db/schema/runs.ts";
import { ingest } from "../ledger/ingest.ts";
import { DIRECTORY } from "../rules/entries.ts";
import type { Services } from "../services.ts";
import type { WorkOSClient } from "../workos/client.ts";
import { activeMembershipsOf } from "../workos/memberships.ts";
import { getUser } from "../workos/reads.ts";
import { storeUsers } from "./environment.ts";

// Someone can sign in, and be asked about, before the event that makes them a member has arrived.

/** A ULID. Muster's own ids are shorter, so WorkOS is never asked about one. */
const WORKOS_USER_ID = /^user_[0-9A-Z]{26}$/;
const REMEMBER_MS = 5_000;
const MAX_RECENT = 50;
/** So that one organization's unknown ids leave room for the others' newcomers. */
const MAX_RECENT_IN_ORG = 25;
/** Under the 5 seconds that the client waits. */
const PATIENCE_MS = 4_000;
const NEW_FOR_MS = 3_600_000;

interface Lookup {
  workosUserId: string;
  orgId: string | undefined;
  found: Promise<boolean>;
}

/** The lookups of the last few seconds. Their number is capped, which bounds both the rate and the memory. */
const recentLookups = perDb(() => new Set<Lookup>());

/** Makes a function that asks WorkOS about a user, in one organization or in all, and returns whether it learned anything. */
export const welcomerOf =
  (services: Services) =>
  async (workosUserId: string, orgId?: string): Promise<boolean> => {
    const { db, log, workos } = services;
    if (!workos || !WORKOS_USER_ID.test(workosUserId)) return false;
    const recent = recentLookups(db);
    const inThisOrg = [...recent].filter((lookup) => lookup.orgId === orgId);
    const repeat = inThisOrg.find((lookup) => lookup.workosUserId === workosUserId);
    if (repeat) return repeat.found;
    if (recent.size >= MAX_RECENT || inThisOrg.length >= MAX_RECENT_IN_ORG) return false;

    const taking = takeIn(services, workos, workosUserId, orgId).catch((error: unknown) => {
      log.warn({ orgId, workosUserId, err: unwrap(error) }, "could not look up a user who is no member yet");
      return false;
    });
    const lookup = { workosUserId, orgId, found: Promise.race([taking, sleep(PATIENCE_MS, false, { ref: false })]) };
    recent.add(lookup);
    setTimeout(() => recent.delete(lookup), REMEMBER_MS).unref();
    return lookup.found;
  };

async function wasReconciled(db: Db, orgId: string): Promise<boolean> {
  const isGood = and(eq(syncRuns.status, "done"), eq(syncRuns.dryRun, false));
  return (await db.$count(syncRuns, and(eq(syncRuns.orgId, orgId), isGood))) > 0;
}

/** What WorkOS says goes in as facts, just as its events will. So the rules decide, and a leaver stays out. */
async function takeIn(services: Services, workos: WorkOSClient, workosUserId: string, onlyOrgId: string | undefined) {
  const memberships = [];
  for (const membership of await activeMembershipsOf(workos, workosUserId, onlyOrgId)) {
    // Until a reconcile has read the directory, an old membership may be that of a leaver whom Muster knows nothing of.
    const isNew = Date.now() - membership.changedAt < NEW_FOR_MS;
    if (isNew || (await wasReconciled(services.db, membership.orgId))) memberships.push(membership);
  }
  // The user goes first: only their address ties them to a directory user, who may have left.
  const user = memberships.length > 0 && (await getUser(workos, workosUserId, "once"));
  if (!user) return false;
  await storeUsers(services, [user]);
  for (const { orgId, orgName, fact } of memberships) {
    await createOrg(services.db, orgId, orgName);
    const acting = { orgId, actor: DIRECTORY, cause: "lookup", patienceMs: PATIENCE_MS };
    await inOrg(services, acting, (scope) => ingest(scope, [fact]));
  }
  return true;
}
