import { deepStrictEqual } from "node:assert";
import { apiClient, describeAccess } from "../client.ts";
import { workosEvents } from "../events.ts";
import { done, eventually, insist } from "./waiting.ts";

const PEOPLE = 12;
const ROLES = ["admin", "member", "auditor"];
const TEAM = "Oncall";

/**
 * A company whose people have memberships in WorkOS, so that each loss and return is written back. The directory moves
 * half of them, and an admin decides about the other half through the API.
 */
export async function workosCompany({ muster, random, send, workos: { emulator, store } }) {
  const api = apiClient(emulator.url, emulator.apiKey);
  const { id } = await api.post("/organizations", { name: "Acme" });
  const org = await insist("an organization is created", () => muster.org({ id }));
  const w = workosEvents(id, () => new Date().toISOString());

  const people = [];
  for (let n = 0; n < PEOPLE; n++) {
    const email = `p${n}.${id}@example.com`.toLowerCase();
    const { id: userId } = await api.post("/user_management/users", { email, email_verified: true });
    const fields = { user_id: userId, organization_id: id, role_slug: "member" };
    const membership = await api.post("/user_management/organization_memberships", fields);
    const user = w.user(email);
    await Promise.all([send(w.userCreated(user)), send(w.membershipCreated(membership))]);
    people.push({ email, userId, user, membership, isIn: true, role: "member", isInTeam: false });
  }
  const decidedAbout = people.slice(PEOPLE / 2);
  const team = await insist("a team is created", () => org.post("/teams", { name: TEAM, slug: "oncall" }), {
    409: () => org.team(TEAM),
  });
  const read = (call) => insist(`${id} can be read`, call);
  await eventually(`${id} has its people`, async () => (await read(() => org.get("/sync"))).pending === 0);

  async function decide(person) {
    const call = (method, path, body) =>
      insist("a decision is answered", () => org[method](path, body), { 404: done, 409: done });
    const [{ userId }, choice] = [person, random(3)];
    if (!person.isIn || choice === 0) {
      await (person.isIn ? call("delete", `/members/${userId}`) : call("post", `/members/${userId}/restore`));
      person.isIn = !person.isIn;
    } else if (choice === 1) {
      person.role = ROLES.filter((role) => role !== person.role)[random(ROLES.length - 1)];
      await call("patch", `/members/${userId}`, { role: person.role });
    } else {
      const places = `/teams/${team.id}/members`;
      await (person.isInTeam ? call("delete", `${places}/${userId}`) : call("post", places, { userId }));
      person.isInTeam = !person.isInTeam;
    }
  }

  const mapOver = (some, value) => Object.fromEntries(some.map((person) => [person.email, value(person)]));
  async function checkAccess(some) {
    const roster = await read(org.roster);
    deepStrictEqual(
      mapOver(some, ({ email }) => roster[email]),
      mapOver(some, ({ isIn, role, isInTeam }) => (isIn ? describeAccess(role, isInTeam ? [TEAM] : []) : undefined)),
    );
  }

  return {
    async step() {
      const person = people[random(PEOPLE)];
      if (decidedAbout.includes(person)) return decide(person).then(() => "decisions");
      person.isIn = !person.isIn;
      await send(w.userUpdated(person.user, { state: person.isIn ? "active" : "inactive" }));
      return "directoryMoves";
    },
    checkAnswered: () => checkAccess(decidedAbout),
    async checkAtRest() {
      await checkAccess(people);
      deepStrictEqual(
        mapOver(people, ({ membership }) => `${store.organizationMemberships.get(membership.id).status} in WorkOS`),
        mapOver(people, ({ isIn }) => `${isIn ? "active" : "inactive"} in WorkOS`),
      );
    },
  };
}
