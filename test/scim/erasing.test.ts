import { expect, test } from "vitest";
import { useMuster } from "../support/muster.ts";
import { customer, ENTERPRISE, op, userOf } from "./client.ts";

const muster = useMuster();
const [ANN, BOB, LEAVE] = ["ann@example.com", "bob@example.com", op("replace", "active", false)];
const [ERIN, NAME] = ["erin.erasable@example.com", "Erin Erasable"];
const record = (active) => userOf(ERIN, { displayName: NAME, externalId: "erasable", active });

/** The tables in which anything of theirs is left. */
async function traces() {
  const tables = await muster.sql`select tablename as name from pg_tables where schemaname = 'muster'`;
  const holds = async ({ name }) =>
    (await muster.sql`select from muster.${muster.sql(name)} t where t::text ilike '%erasable%'`).length > 0 && name;
  return (await Promise.all(tables.map(holds))).filter(Boolean);
}

test.each([
  ["the provider", false],
  ["an admin", true],
])("erasing someone whom %s removed holds, whatever is pushed to their record", async (_, active) => {
  const { org, idp } = await customer(muster);
  const erin = await idp.post("/Users", record(true));
  await idp.user(BOB, { [ENTERPRISE]: { manager: { value: erin.id, displayName: NAME } } });
  const eng = { displayName: "Eng", members: [{ value: erin.id, display: NAME }] };
  const group = await idp.post("/Groups", eng);
  const { userId } = await org.member(ERIN);
  await (active ? org.delete(`/members/${userId}`) : idp.change(erin, LEAVE));
  expect(await traces()).toContain("scim_resources");

  await org.post(`/members/${userId}/erase`);
  expect(await traces()).toEqual([]);
  expect(await idp.replace(erin, record(active))).toMatchObject({ userName: erin.id, active });
  await idp.replace(group, eng);
  await idp.replace(erin, record(false));
  await idp.remove(erin);
  expect(await traces()).toEqual([]);
  expect(await org.roster()).toEqual({ [BOB]: "member" });
});

test("erasing someone whom the provider has deleted takes their name off those whom they managed", async () => {
  const { org, idp } = await customer(muster);
  const erin = await idp.post("/Users", record(true));
  await idp.user(BOB, { [ENTERPRISE]: { manager: { value: erin.id, displayName: NAME } } });
  const { userId } = await org.member(ERIN);
  await idp.remove(erin);
  await org.post(`/members/${userId}/erase`);
  expect(await traces()).toEqual([]);
});

test("erasing does not keep a rehire out, under their old record or a new one", async () => {
  const { org, idp } = await customer(muster);
  const [ann, bob] = [await idp.user(ANN), await idp.user(BOB)];
  for (const user of [ann, bob]) {
    await idp.change(user, LEAVE);
    await org.post(`/members/${(await org.member(user.userName)).userId}/erase`);
  }
  await idp.replace(ann, userOf(ANN));
  await idp.user(BOB);
  expect(await org.roster()).toEqual({ [ANN]: "member", [BOB]: "member" });
});
