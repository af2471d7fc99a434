import { expect, test } from "vitest";
import { workosEvents } from "../support/events.ts";
import { useMuster } from "../support/muster.ts";
import { runMuster } from "../support/processes.ts";

const muster = useMuster();
const RETURNERS_MIGRATION = 1798111924490;

test("an upgrade from a later release than the first lists what its rules got wrong, corrects it and audits it", async () => {
  const [org, email] = [await muster.org(), "ann@example.com"];
  const w = workosEvents(org.id);
  await muster.deliver(w.userCreated(w.user(email)));
  // The migration changes no table, so the release before it differs only in its rows.
  await muster.sql`update muster.members set role = 'admin' where org_id = ${org.id}`;
  await muster.sql`delete from muster.migrations where made_at = ${RETURNERS_MIGRATION}`;

  const changes = [{ type: "member.role_changed", email }];
  const { stdout } = await runMuster(["migrate", "--json", "--dry-run"], muster.environment);
  expect(JSON.parse(stdout).organizations).toMatchObject([{ orgId: org.id, changes }]);
  expect(await org.roster()).toEqual({ [email]: "admin" });

  await runMuster(["migrate"], muster.environment);
  await muster.idle();
  expect(await org.roster()).toEqual({ [email]: "member" });
  expect((await org.list("/audit")).at(-1)).toMatchObject({ ...changes[0], cause: "upgrade" });
});
