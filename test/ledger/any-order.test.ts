import * as fc from "fast-check";
import { expect, test } from "vitest";
import { useMuster } from "../support/muster.ts";
import { CHANGES, replayAudit, seededRandom, shuffled, simulatedDirectory, stateOf } from "../support/simulation.ts";

const muster = useMuster();

// For a longer search: TEST_RUNS=2000 TEST_SEED=7 npx vitest run any-order
const runs = { seed: Number(process.env.TEST_SEED ?? 20_101), numRuns: Number(process.env.TEST_RUNS ?? 40) };
const timeout = 60_000 + runs.numRuns * 3_000;

const history = fc.array(fc.tuple(fc.constantFrom(...CHANGES), fc.nat(30), fc.nat(30)), { maxLength: 60, size: "max" });

async function deliverBadly(events, seed) {
  const random = seededRandom(seed);
  const repeats = events.filter(() => random(4) === 0);
  const queue = shuffled([...events, ...repeats], random);
  while (queue.length > 0) await muster.deliver(queue.splice(0, 1 + random(random(2) ? 3 : 15)));
}

async function expectSoundTrail(org) {
  expect(replayAudit(await org.list("/audit"))).toEqual(stateOf(await org.list("/members")));
  expect(await org.get("/audit/verify")).toMatchObject({ ok: true });
  expect(await muster.admin.get(`/sync?orgId=${org.id}`)).toMatchObject({ failed: 0 });
}

test("shuffled, repeated and batched events end in the directory's own state", { timeout }, () =>
  fc.assert(
    fc.asyncProperty(history, fc.nat(), async (changes, seed) => {
      const org = await muster.org();
      const directory = simulatedDirectory(org.id, 6);
      for (const _ of [1, 2, 3]) directory.change("addGroup");
      await muster.deliver(directory.takeEvents());
      for (const [index, role] of ["admin", "auditor"].entries()) {
        directory.groups[index].role = role;
        await org.put(`/directory-groups/${directory.groups[index].wire.id}/role`, { role });
      }

      for (const change of changes) directory.change(...change);
      await deliverBadly(directory.takeEvents(), seed);

      expect(await org.roster()).toEqual(directory.roster());
      const [teams, members] = [await org.list("/teams"), await org.list("/members")];
      expect(teams.map(({ name }) => name).sort()).toEqual(directory.teamNames());
      for (const team of teams)
        expect(team.memberCount).toBe(members.filter((it) => it.teamIds.includes(team.id)).length);
      await expectSoundTrail(org);
    }),
    runs,
  ),
);

test("a userId and its manual grants stay with the person, however addresses change hands", { timeout }, () =>
  fc.assert(
    fc.asyncProperty(history, fc.nat(), async (changes, seed) => {
      const org = await muster.org();
      const directory = simulatedDirectory(org.id, 5);
      for (const n of [0, 1, 2]) directory.change("hire", n);
      await muster.deliver(directory.takeEvents());
      for (const [index, person] of directory.people.entries()) {
        person.userId = (await org.member(person.user.email)).userId;
        person.ownTeam = await org.post("/teams", { name: `Own ${index}` });
        await org.post(`/teams/${person.ownTeam.id}/members`, { userId: person.userId });
      }

      // A rehire is left out: they are meant to get an old id back.
      for (const change of changes) if (change[0] !== "rehire") directory.change(...change);
      await deliverBadly(directory.takeEvents(), seed);

      expect(await org.roster()).toEqual(directory.roster(({ ownTeam }) => (ownTeam ? [ownTeam.name] : [])));
      for (const { userId, user, state } of directory.people.slice(0, 3)) {
        const expected = state === "active" ? { status: "active", email: user.email } : { status: "removed" };
        expect(await org.get(`/members/${userId}`)).toMatchObject(expected);
      }
      await expectSoundTrail(org);
    }),
    runs,
  ),
);
