import { eq } from "drizzle-orm";
import { unique } from "../../collections.ts";
import type { Db } from "../../db/connect.ts";
import { listed, type Progress, type Run, syncRuns } from "../../db/schema/runs.ts";
import { directoriesOf } from "../../ledger/directories.ts";
import { factsAbout } from "../../ledger/facts.ts";
import { type Fact, type FactOf, LOSES_TIES, ofKind, type Stamp } from "../../rules/facts.ts";
import type { WorkOSClient } from "../../workos/client.ts";
import { type Listing, listingOf } from "../../workos/listings.ts";
import { directoryFact, membershipFact } from "../../workos/objects.ts";
import { getDirectory, getUser } from "../../workos/reads.ts";
import { noProgress, theRun } from "./runs.ts";
import { listedAmong, stage, stagedOfKind, stageMissing } from "./stage.ts";

interface Lister {
  db: Db;
  run: Run;
  workos: WorkOSClient;
  listing: Listing;
  stamp: Stamp;
  progress: Progress;
}

/**
 * Stages all that WorkOS has for the organization, and what it no longer has. Everything is dated at the start, so
 * any event since outranks it. Throws if any part cannot be read. Returns the directories as they were listed.
 */
export async function listEverything(db: Db, workos: WorkOSClient, run: Run): Promise<Fact[]> {
  await db.delete(listed).where(eq(listed.runId, run.id));
  const progress: Progress = { ...noProgress(), phase: "directories" };
  await db.update(syncRuns).set({ status: "running", progress, error: null, finishedAt: null }).where(theRun(run));
  const stamp = { at: Date.now(), eventId: LOSES_TIES };
  const listing = listingOf(workos, run.orgId, stamp);
  const lister = { db, run, workos, listing, stamp, progress };

  await stage(db, run, [await listing.organization()]);
  const directories: FactOf<"directory">[] = [];
  for await (const page of listing.directories()) directories.push(...page);
  await stage(db, run, directories);
  progress.directories = directories.length;

  const whole: string[] = [];
  for (const directory of directories) if (await listDirectory(lister, directory)) whole.push(directory.id);
  await stageDeletedDirectories(lister, directories);
  await listMemberships(lister);

  await report(lister, "comparing");
  await stageMissing(db, run, whole, stamp);
  return directories;
}

async function report({ db, run, progress }: Lister, phase: Progress["phase"]): Promise<void> {
  progress.phase = phase;
  await db.update(syncRuns).set({ progress }).where(theRun(run));
}

async function stageAll(
  lister: Lister,
  phase: Progress["phase"],
  pages: AsyncIterable<Fact[]>,
  counter?: Exclude<keyof Progress, "phase">,
) {
  for await (const page of pages) {
    await stage(lister.db, lister.run, page);
    if (counter) lister.progress[counter] += page.length;
    await report(lister, phase);
  }
}

/** Returns whether what was not listed can be taken to be gone. */
async function listDirectory(lister: Lister, { id, history }: FactOf<"directory">): Promise<boolean> {
  const { db, run, workos, listing, progress } = lister;
  const state = history[0]?.state;
  if (state === "deleting") return false;
  const usersBefore = progress.users;
  await stageAll(lister, "users", listing.users(id), "users");
  await stageAll(lister, "groups", listing.groups(id), "groups");
  for await (const groups of stagedOfKind(db, run, "group", eq(listed.directoryId, id))) {
    for (const group of groups) {
      await stageAll(lister, "groups", listing.groupMembers(id, group.id));
      progress.groupsListed++;
    }
  }
  // A directory that is broken, or was deleted just now, lists as empty. That does not mean that everybody has left.
  if (state !== "active" && progress.users === usersBefore) return false;
  return (await getDirectory(workos, id, "retry"))?.isDeleting === false;
}

async function stageDeletedDirectories({ db, run, workos, stamp }: Lister, present: FactOf<"directory">[]) {
  for (const { id, name, deletedAt } of await directoriesOf(db, run.orgId)) {
    if (deletedAt || present.some((directory) => directory.id === id)) continue;
    if (await getDirectory(workos, id, "retry")) continue;
    await stage(db, run, [directoryFact({ id, name }, { ...stamp, deleted: true })]);
  }
}

async function listMemberships(lister: Lister): Promise<void> {
  const { db, run, workos, listing } = lister;
  await stageAll(lister, "memberships", withKnownAcceptor(listing.invitations()), "invitations");
  await stageAll(lister, "memberships", listing.memberships(), "memberships");
  await stageAll(lister, "memberships", listing.workosUsers());
  await stageEndedInvitations(lister);

  // WorkOS's list of an organization's users may leave some out.
  for await (const page of stagedOfKind(db, run, "membership", eq(listed.live, true))) {
    const userIds = unique(page.map(({ subject }) => subject));
    const known = await listedAmong(db, run, "user", userIds);
    for (const { subject } of ofKind(await factsAbout(db, run.orgId, userIds), "user")) known.add(subject);
    for (const id of userIds.filter((userId) => !known.has(userId))) {
      const user = await getUser(workos, id, "retry");
      await stage(db, run, user ? [user] : []);
    }
  }
}

/** Nothing in a listing could ever end an accepted invitation that names no user, so it must not start one either. */
async function* withKnownAcceptor(pages: AsyncIterable<FactOf<"invitation">[]>) {
  for await (const page of pages)
    yield page.filter(({ history: [it] }) => it?.state !== "accepted" || it.acceptedUserId);
}

/**
 * WorkOS lists an invitation as accepted for ever, but forgets a deleted membership. If whoever accepted it has no
 * membership now, it must have been deleted, and the invitation ended with it.
 */
async function stageEndedInvitations({ db, run, stamp }: Lister): Promise<void> {
  for await (const rows of stagedOfKind(db, run, "invitation")) {
    const unchanged = await factsAbout(
      db,
      run.orgId,
      rows.flatMap(({ id, history }) => (history ? [] : id)),
    );
    const invitations = ofKind([...unchanged, ...(rows.filter(({ history }) => history) as Fact[])], "invitation");
    const accepted = invitations.flatMap(({ id, history: [it] }) =>
      it?.state === "accepted" && it.acceptedUserId && it.at <= stamp.at
        ? { id, userId: it.acceptedUserId, sentAt: it.createdAt }
        : [],
    );
    const members = await listedAmong(
      db,
      run,
      "membership",
      accepted.map(({ userId }) => userId),
    );
    const endings = accepted
      .filter(({ userId }) => !members.has(userId))
      .map(({ id, userId, sentAt }) => {
        const created_at = new Date(sentAt ?? stamp.at).toISOString();
        return membershipFact(
          { id: `ended:${id}`, user_id: userId, created_at },
          { ...stamp, since: sentAt ?? undefined, deleted: true },
        );
      });
    await stage(db, run, endings);
  }
}
