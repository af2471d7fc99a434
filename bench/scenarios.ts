import { ok, strictEqual } from "node:assert";
import { setTimeout as sleep } from "node:timers/promises";
import { pastClock, workosEvents } from "../test/support/events.ts";
import { median, request, sendAll, signedWebhook } from "./load.ts";
import { timeSync, waitFor, withMuster, withMusterDatabase } from "./services.ts";
import { firstSync } from "./workloads.ts";

const SAMPLES = 100;
const CHECKS = 30_000;

/** From sending one event to its being applied. */
export async function applyMs(muster, event) {
  const startedAt = performance.now();
  await muster.send(event);
  await waitFor(
    async () => (await muster.sql`select status from muster.inbox where id = ${event.id}`)[0].status === "applied",
    1,
  );
  return performance.now() - startedAt;
}

/** A backlog is stored with no worker up. Once it is being applied, two people are deprovisioned. */
export function revocationBehindBacklog(servers, userCount) {
  const backlog = firstSync("org_large", userCount);
  const other = workosEvents("org_other", pastClock());
  const leavers = [backlog.w, other].map((w) => ({ w, user: w.user("leaver@example.com") }));
  return withMusterDatabase(servers, async (serve) => {
    await serve([], (muster) => muster.deliver(leavers.map(({ w, user }) => w.userCreated(user))));
    await serve(["--no-workers"], (muster) => sendAll(muster.url, backlog.events.map(signedWebhook)));
    return serve([], async (muster) => {
      const [sameMs, otherMs] = [
        await applyMs(muster, leavers[0].w.userDeleted(leavers[0].user)),
        await applyMs(muster, other.userDeleted(leavers[1].user)),
      ];
      strictEqual((await muster.sql`select from muster.members where status = 'removed'`).length, 2);
      ok(!(await muster.isDone()), "The backlog was still there.");
      await waitFor(muster.isDone, 100);
      const [{ seconds, members }] = await muster.sql`
        select date_part('epoch', max(settled_at) - min(settled_at)) as seconds,
          (select count(*)::int from muster.members where status = 'active') as members
        from muster.inbox where type in ('dsync.group.created', 'dsync.group.user_added')`;
      strictEqual(members, userCount);
      return { sameMs, otherMs, backlogSeconds: seconds };
    });
  });
}

async function medianOf(count, sample) {
  const samples = [];
  for (let n = 0; n < count; n++) samples.push(await sample(n));
  return median(samples);
}

/** Syncs an organization, then times what is done to it at rest. */
export function atRest(servers, userCount, { checks = false } = {}) {
  const sync = firstSync("org_large", userCount);
  return withMuster(servers, async (muster) => {
    const synced = await timeSync(muster, sync);
    const org = await muster.keyFor("org_large");
    await sleep(2000);

    const eventMs = await medianOf(SAMPLES, (n) =>
      applyMs(muster, sync.w.userUpdated(sync.users[(n * 487) % userCount], { last_name: `Name ${n}` })),
    );
    let cursor = "";
    const pageMs = await medianOf(SAMPLES, async () => {
      const startedAt = performance.now();
      cursor = (await org.get(`/members?limit=100&cursor=${cursor}`)).nextCursor ?? "";
      return performance.now() - startedAt;
    });
    return { ...synced, eventMs, pageMs, checksPerSecond: checks ? await checkRate(muster, org) : 0 };
  });
}

/** Every question is one that the role allows, so Cedar runs all 20 policies each time. */
async function checkRate(muster, org) {
  const teams = await org.list("/teams");
  for (const { id, slug } of teams) await org.post("/projects", { teamId: id, name: slug });
  for (let n = 0; n < 20; n++) {
    const source = `forbid(principal, action == Action::"workflow.run", resource is Project)
      when { resource.slug == "locked-${n}" && principal.role != "admin" };`;
    await org.post("/policies", { name: `Policy ${n}`, source });
  }
  const [members, slugs] = [await org.list("/members"), new Map(teams.map(({ id, slug }) => [id, slug]))];
  const questions = Array.from({ length: CHECKS }, (_, n) => {
    const { userId, teamIds } = members[(n * 7919) % members.length];
    return { userId, action: "workflow.run", projectId: slugs.get(teamIds[0]) };
  });
  strictEqual((await org.post("/access/check", questions[0])).allowed, true);
  const requests = questions.map((question) =>
    request("/api/org/access/check", JSON.stringify(question), `authorization: Bearer ${org.token}`),
  );
  return CHECKS / (await sendAll(muster.url, requests)).seconds;
}
