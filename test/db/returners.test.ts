import { expect, test } from "vitest";
import { useMuster } from "../support/muster.ts";
import { runMuster } from "../support/processes.ts";
import { returnerWithLateGuest } from "../support/returners.ts";

const muster = useMuster();
const MIGRATION = 1798111924490;

/** The migration changes no table, so the release before it differs only in its rows. */
async function migrateAgain(...flags) {
  await muster.sql`delete from muster.migrations where made_at = ${MIGRATION}`;
  await muster.sql`delete from muster.inbox where id like 'upgrade_%'`;
  const { stdout } = await runMuster(["migrate", "--json", ...flags], muster.environment);
  return JSON.parse(stdout).organizations;
}

test("what was taken from a returner under their userId alone stays taken", async () => {
  const [removed, demoted, restored] = await Promise.all([1, 2, 3].map(() => returnerWithLateGuest(muster)));
  await removed.org.delete(`/members/${removed.userId}`);
  await demoted.org.patch(`/members/${demoted.userId}`, { role: "auditor" });
  await restored.org.delete(`/members/${restored.userId}`);
  await restored.org.post(`/members/${restored.userId}/restore`);
  expect((await muster.sql`delete from muster.decisions where as_of > 0`).count).toBe(3);

  expect(await migrateAgain()).toEqual([]);
  await muster.deliver(removed.late, demoted.late);
  expect(await removed.org.roster()).toEqual({});
  expect((await demoted.org.roster())[demoted.fresh]).toBe("auditor");
  expect(await restored.org.roster()).toEqual({ [restored.fresh]: "admin" });
});

test("a role that the older rules got wrong is listed, then corrected and audited", async () => {
  const { org, fresh, userId } = await returnerWithLateGuest(muster);
  await muster.sql`update muster.members set role = 'member' where id = ${userId}`;

  const changes = [{ type: "member.role_changed", email: fresh }];
  expect(await migrateAgain("--dry-run")).toMatchObject([{ orgId: org.id, changes }]);
  await migrateAgain();
  await muster.idle();
  expect(await org.roster()).toEqual({ [fresh]: "admin" });
  expect((await org.list("/audit")).at(-1)).toMatchObject({ ...changes[0], cause: "upgrade" });
});
