import { eq } from "drizzle-orm";
import { groupBy, unique } from "../collections.ts";
import { inOrg } from "../db/org-transaction.ts";
import { directories } from "../db/schema/facts.ts";
import { inbox, NO_ORG } from "../db/schema/inbox.ts";
import { fail, settle } from "../inbox/claim.ts";
import { adoptEvents } from "../inbox/store.ts";
import { orgsKnowing } from "../ledger/circles.ts";
import { lockEnvironment, storeFacts } from "../ledger/facts.ts";
import { ingest } from "../ledger/ingest.ts";
import { DIRECTORY } from "../rules/entries.ts";
import type { Fact } from "../rules/facts.ts";
import type { Services } from "../services.ts";
import { getDirectory } from "../workos/reads.ts";
import type { ReadEvent } from "./read-event.ts";

// What belongs to the whole WorkOS environment: its users, and events that do not say which organization they are for.

export async function applyWithoutOrg(services: Services, events: ReadEvent[]): Promise<void> {
  // An invitation to the application at large makes nobody a member of anything.
  const belongsHere = ({ type }: ReadEvent) => type.startsWith("user.") || type.startsWith("invitation.");
  const own = events.filter(belongsHere);
  await storeUsers(
    services,
    own.flatMap(({ facts }) => facts.filter(({ kind }) => kind === "user")),
  );
  await settle(services.db, own);

  const strays = events.filter((event) => !belongsHere(event));
  for (const [directoryId, group] of groupBy(strays, (event) => event.directoryId)) {
    if (directoryId !== null) await routeByDirectory(services, directoryId, group);
    else for (const event of group) await routeBySubject(services, event);
  }
}

/** Revoking always works by id: a deletion that names nothing else goes to the organization that knows its user. */
async function routeBySubject(services: Services, event: ReadEvent): Promise<void> {
  const users = event.facts.filter(({ kind }) => kind === "directoryUser" || kind === "pair");
  const [known, ...others] = await orgsKnowing(services.db, unique(users.map(({ subject }) => subject)));
  if (!known || others.length > 0) {
    await fail(services, [event], new Error("The event names neither an organization nor a directory."));
    return;
  }
  await services.db.update(inbox).set({ orgId: known.orgId }).where(eq(inbox.id, event.id));
  services.jobs.wake("event", known.orgId);
}

/** Stores what is known of WorkOS users, then passes it on to each organization that has to do with them. */
export async function storeUsers(services: Services, users: Fact[]): Promise<void> {
  if (users.length === 0) return;
  const usersById = groupBy(users, (user) => user.id);
  const concerned = await services.db.transaction(async (tx) => {
    await lockEnvironment(tx, "alone");
    await storeFacts(tx, NO_ORG, users);
    return orgsKnowing(tx, [...usersById.keys()]);
  });
  for (const [orgId, known] of groupBy(concerned, (row) => row.orgId)) {
    const news = known.flatMap(({ userId }) => usersById.get(userId) ?? []);
    const cause = news[0]?.history[0]?.eventId || "lookup";
    await inOrg(services, { orgId, actor: DIRECTORY, cause }, (scope) => ingest(scope, news));
  }
}

async function routeByDirectory(services: Services, directoryId: string, events: ReadEvent[]): Promise<void> {
  const { db, jobs, log, workos } = services;
  const orgsOfDirectory = (on: typeof db) =>
    on.select({ orgId: directories.orgId }).from(directories).where(eq(directories.id, directoryId));
  let lookedUp: string | null | undefined;
  let fault: unknown = new Error(
    `The event names no organization, and its directory ${directoryId} is not known yet. ` +
      "It will run by itself once another event or a reconcile says whose directory that is.",
  );
  if (workos && (await orgsOfDirectory(db)).length === 0) {
    try {
      lookedUp = (await getDirectory(workos, directoryId, "once"))?.orgId;
    } catch (error) {
      fault = error;
    }
  }
  const orgId = await db.transaction(async (tx) => {
    await lockEnvironment(tx, "alone");
    const known = await orgsOfDirectory(tx);
    const orgId = known.length === 1 ? known[0]?.orgId : lookedUp;
    if (orgId) await adoptEvents(tx, orgId, [directoryId]);
    else await fail({ db: tx, log }, events, fault);
    return orgId;
  });
  if (orgId) jobs.wake("event", orgId);
}
