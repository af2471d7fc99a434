import { expect, test } from "vitest";
import { workosEvents } from "../support/events.ts";
import { useMuster } from "../support/muster.ts";
import { runMuster } from "../support/processes.ts";

const muster = useMuster();
const cli = (...args) => runMuster(args, muster.environment);

/** Has Postgres itself refuse a member, with this SQLSTATE, until the function that it returns is called. */
async function refuse(email, code) {
  await muster.sql.unsafe(`
    create function muster.refuse() returns trigger language plpgsql as
      $$ begin raise 'the disk is on fire' using errcode = '${code}'; end $$;
    create trigger refuse before insert on muster.members for each row when (new.email = '${email}') execute function muster.refuse()`);
  return () => muster.sql`drop function muster.refuse cascade`;
}

test("an event that cannot be read is kept with its reason, and can be dismissed", async () => {
  const org = await muster.org();
  const w = workosEvents(org.id);
  const [noId, noTime] = [
    w.userCreated(w.user("a@example.com"), { id: undefined }),
    { ...w.groupCreated(w.group("G")), created_at: "soon" },
  ];
  await muster.deliver(noId, noTime, w.userCreated(w.user("ann@example.com")));
  expect(await org.roster()).toEqual({ "ann@example.com": "member" });
  expect(await muster.admin.get(`/events/${noId.id}`)).toMatchObject({
    status: "failed",
    attempts: 1,
    error: "The event cannot be read: data.id is missing.",
  });
  expect((await muster.admin.get(`/events/${noTime.id}`)).error).toContain("created_at");
  expect(await cli("events", "retry", noId.id)).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("data.id is missing"),
  });

  expect(await muster.admin.post(`/events/${noId.id}/dismiss`)).toMatchObject({ status: "dismissed" });
  expect((await cli("events", "dismiss", noTime.id)).code).toBe(0);
  expect(await org.get("/sync")).toMatchObject({ failed: 0 });
});

test("an event that Postgres refuses fails alone, and is applied when it is run again", async () => {
  const org = await muster.org();
  const w = workosEvents(org.id);
  const events = Array.from({ length: 40 }, (_, n) => w.userCreated(w.user(`p${n}@example.com`)));
  const allow = await refuse("p17@example.com", "P0001");
  await muster.deliver(events);
  expect(await org.list("/members")).toHaveLength(39);
  const failed = await muster.admin.list(`/events?status=failed&orgId=${org.id}`);
  expect(failed).toMatchObject([{ id: events[17].id, error: "the disk is on fire", retryAt: null }]);
  expect(await cli("events", "list", "--status", "failed")).toMatchObject({
    stdout: expect.stringContaining("the disk is on fire"),
  });
  expect((await cli("status", "--check")).code).toBe(1);

  await allow();
  const retried = await cli("events", "retry", "--all", "--json");
  expect([retried.code, JSON.parse(retried.stdout)]).toMatchObject([0, { retried: 1, applied: 1 }]);
  expect(await org.list("/members")).toHaveLength(40);
  expect(await muster.admin.outcome("POST", `/events/${events[17].id}/retry`)).toBe("409 already_applied");
  expect(await muster.admin.outcome("POST", `/events/${events[17].id}/dismiss`)).toBe("409 not_failed");
});

test("a passing fault is retried with nobody asking", async () => {
  const org = await muster.org();
  const w = workosEvents(org.id);
  const event = w.userCreated(w.user("ann@example.com"));
  const allow = await refuse("ann@example.com", "40001");
  await muster.send(event);
  await expect
    .poll(() => muster.admin.get(`/events/${event.id}`))
    .toMatchObject({ status: "pending", error: "the disk is on fire" });
  await allow();
  await muster.idle();
  expect(await muster.admin.get(`/events/${event.id}`)).toMatchObject({ status: "applied", error: null });
});

test("the operator's verbs work from the command line", async () => {
  expect(
    (await cli("org", "create", "org_cli", "--name", "By Hand\u202e", "--owner", " Ann@Example.com")).stdout,
  ).toMatch(/org_cli +By Hand +no/);
  const { stdout: key } = await cli("key", "create", "org_cli", "--role", "Auditor");
  expect(key).toMatch(/^rsk_live_\w+\n$/);
  const [listed] = JSON.parse((await cli("key", "list", "org_cli", "--json")).stdout).data;
  expect(listed).toMatchObject({ role: "auditor", lastFour: key.trim().slice(-4) });
  expect((await cli("key", "revoke", "org_cli", listed.id)).code).toBe(0);
  expect(await cli("key", "create", "org_none")).toMatchObject({
    code: 1,
    stderr: "muster: There is no organization org_none.\n",
  });
  expect(JSON.parse((await cli("status", "--json")).stdout)).toMatchObject({ pending: 0 });
});
