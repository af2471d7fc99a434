import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { Webhook } from "standardwebhooks";
import { describe, expect, onTestFinished, test } from "vitest";
import { workosEvents } from "../support/events.ts";
import { closing, running, stopping } from "../support/finishing.ts";
import { BACKENDS, startMuster, useMuster } from "../support/muster.ts";
import { runMuster, worker } from "../support/processes.ts";
import { isOnPath, localRedis } from "../support/servers.ts";

const never = () => new Promise(() => {});

/** An application's endpoint. `answer` gives the status for each delivery that verifies. */
async function application(muster, { types = undefined, answer = (_delivery) => 200 } = {}) {
  const app = { answer, paths: [], tried: [], taken: [] };
  const server = createServer(async (request, response) => {
    app.paths.push(request.url);
    const body = await text(request);
    const delivery = { id: request.headers["webhook-id"], ...new Webhook(app.secret).verify(body, request.headers) };
    app.tried.push(delivery);
    const status = await app.answer(delivery);
    if (status === 200) app.taken.push(delivery);
    response.writeHead(status, { location: "/elsewhere" }).end("the endpoint's own words");
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${server.address().port}/hook?token=hunter2`;
  Object.assign(app, await muster.admin.post("/webhooks", { url, types }));
  onTestFinished(async () => {
    await muster.admin.request("DELETE", `/webhooks/${app.id}`);
    server.close().closeAllConnections();
  });
  return app;
}

const names = (deliveries) => deliveries.map(({ data }) => data.target.name);

async function createTeams(org, ...teams) {
  for (const name of teams) await org.post("/teams", { name });
}

/** Skips the waits between attempts until a delivery has failed. */
async function hurryToFailure({ sql, admin }) {
  const failed = async () => {
    await sql`update muster.inbox set retry_at = null, attempts = 5 where kind = 'delivery' and status = 'pending'`;
    return admin.list("/events?status=failed");
  };
  await expect.poll(failed, { interval: 200 }).toHaveLength(1);
  return (await failed())[0];
}

describe.each(BACKENDS)("queued on %s", (_, backend) => {
  const muster = useMuster(backend);

  test("an endpoint gets the feed's records from its creation on, signed, and in order for each organization", async () => {
    const orgs = [await muster.org(), await muster.org()];
    const service = await muster.serviceKey();
    const { resumeCursor } = await service.get("/changes?cursor=now");
    const [all, leavers] = [await application(muster), await application(muster, { types: ["member.removed"] })];
    for (const { id } of orgs) {
      const w = workosEvents(id);
      const users = Array.from({ length: 120 }, (_, n) => w.user(`p${n}@example.com`));
      await muster.deliver(users.map((user) => w.userCreated(user)));
      await muster.deliver(w.userDeleted(users[7]));
    }
    await expect.poll(() => muster.admin.get("/sync")).toMatchObject({ pendingDeliveries: 0 });

    const { data: feed } = await service.get(`/changes?limit=1000&cursor=${resumeCursor}`);
    expect(new Set(all.taken.map(({ id }) => id)).size).toBe(242);
    for (const { id } of orgs) {
      expect(all.taken.filter(({ data }) => data.orgId === id)).toEqual(
        feed
          .filter(({ orgId }) => orgId === id)
          .map((data) => ({ id: expect.any(String), type: data.type, timestamp: data.at, data })),
      );
    }
    expect(leavers.taken).toMatchObject(
      orgs.map(() => ({ type: "member.removed", data: { email: "p7@example.com" } })),
    );
  });
});

describe("when an endpoint misbehaves", () => {
  const muster = useMuster();

  test("a refusal is retried under the same id, with today's names, before anything later is sent", async () => {
    const org = await muster.org();
    const app = await application(muster, { types: ["team.created"], answer: () => 503 });
    await createTeams(org, "First", "Second");
    await expect.poll(() => app.tried.length).toBeGreaterThan(0);
    await org.patch(`/teams/${(await org.team("First")).id}`, { name: "Renamed" });
    const triedBefore = app.tried.length;
    app.answer = () => (app.tried.length > triedBefore + 1 ? 200 : 503);
    await expect.poll(() => names(app.taken)).toEqual(["Renamed", "Second"]);
    expect(new Set(app.tried.slice(0, -1).map(({ id }) => id)).size).toBe(1);
  });

  test("what keeps failing is listed for the operator alone, holds only its own organization, and can be re-run", async () => {
    const [org, other] = [await muster.org(), await muster.org()];
    const app = await application(muster, { answer: ({ data }) => (data.orgId === org.id ? 307 : 200) });
    await createTeams(org, "First", "Second");
    const failed = await hurryToFailure(muster);
    expect(failed).toMatchObject({ kind: "delivery", orgId: org.id, error: expect.stringContaining("redirects") });
    expect(await muster.admin.list(`/events?status=failed&orgId=${org.id}`)).toEqual([failed]);
    expect(JSON.stringify(await muster.admin.get(`/events/${failed.id}`))).not.toMatch(/First|hunter2|own words/);
    expect(await org.list("/sync/events?status=failed")).toEqual([]);
    expect(await org.post("/sync/events/retry", {})).toEqual({ retried: 0 });

    await createTeams(other, "Other");
    await expect.poll(() => names(app.taken)).toEqual(["Other"]);
    expect(await muster.admin.list("/webhooks")).toMatchObject([{ id: app.id }]);
    app.answer = () => 200;
    expect(await runMuster(["events", "retry", "--all"], muster.environment)).toMatchObject({ code: 0 });
    await expect.poll(() => names(app.taken)).toEqual(["Other", "First", "Second"]);
    expect(app.paths).not.toContain("/elsewhere");
  });

  test("dismissing a delivery lets the next go, and deleting the endpoint drops what failed", async () => {
    const org = await muster.org();
    const app = await application(muster, { answer: ({ data }) => (data.target.name === "Good" ? 200 : 400) });
    await createTeams(org, "Bad", "Good", "Bad too");
    await muster.admin.post(`/events/${(await hurryToFailure(muster)).id}/dismiss`);
    await hurryToFailure(muster);
    expect(names(app.taken)).toEqual(["Good"]);
    await muster.admin.delete(`/webhooks/${app.id}`);
    expect(await muster.admin.get("/sync")).toMatchObject({ failed: 0, pendingDeliveries: 0 });
    expect(await muster.admin.outcome("DELETE", `/webhooks/${app.id}`)).toBe("404 not_found");
  });

  test("one that never answers is timed out, and holds up no sync and no other endpoint", async () => {
    const [dead, live] = [await application(muster, { answer: never }), await application(muster)];
    const orgs = Array.from({ length: 30 }, (_, n) => workosEvents(`org_many_${n}`));
    await muster.deliver(orgs.map((w) => w.userCreated(w.user("ann@example.com"))));
    await expect.poll(() => live.taken.length).toBe(30);
    const errors = async () => (await muster.admin.list("/events?type=muster.delivery")).map(({ error }) => error);
    await expect.poll(errors).toContainEqual(expect.stringMatching(`${dead.id} .* no answer in 10 s`));
    expect(dead.tried.length).toBeLessThan(30);
  });

  test("bad endpoints are refused, there are at most 20, and no list shows a secret", async () => {
    const { url, secret } = await application(muster);
    const bad = ["example", "ftp://127.0.0.1/", "http:///", "http://me:secret@127.0.0.1/"].map((url) => ({ url }));
    for (const body of [...bad, { url, types: [] }, { url, types: ["member.left"] }])
      expect(await muster.admin.outcome("POST", "/webhooks", body)).toBe("422 invalid_field");
    const outcomes = await Promise.all(
      Array.from({ length: 21 }, () => muster.admin.outcome("POST", "/webhooks", { url })),
    );
    expect(outcomes.filter((outcome) => outcome !== "201")).toEqual(Array(2).fill("409 too_many_webhooks"));
    expect(JSON.stringify(await muster.admin.list("/webhooks"))).not.toContain(secret.slice(6));
  });
});

test.skipIf(!isOnPath("redis-server"))(
  "a crash and a wiped Redis cost one repeat, and no secret is logged",
  async () => {
    const redis = await stopping(localRedis());
    const muster = await closing(startMuster({ REDIS_URL: redis.url }, { workers: false }));
    const org = await muster.org();
    const answers = [500, 200, 200, never()];
    const app = await application(muster, { answer: () => answers.shift() ?? 200 });
    await createTeams(org, "A", "B", "C", "D");
    const start = () => running(worker({ ...muster.environment, LOG_LEVEL: "trace" }));

    const first = await start();
    await expect.poll(() => names(app.tried)).toEqual(["A", "A", "B", "C"]);
    await first.waitFor(/answered 500/);
    const { stdout } = await first.kill("SIGKILL");
    await redis.stop().then(redis.start);
    await Promise.all([start(), start()]);
    await expect.poll(() => names(app.taken)).toEqual(["A", "B", "C", "D"]);
    expect(names(app.tried)).toEqual(["A", "A", "B", "C", "C", "D"]);
    for (const secret of [app.secret.slice(6), "hunter2"]) expect(stdout).not.toContain(secret);
  },
);
