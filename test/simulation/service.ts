import { setTimeout as sleep } from "node:timers/promises";
import { orgClient } from "../support/client.ts";
import { until } from "../support/servers.ts";
import { play } from "./history.ts";
import * as workos from "./workos.ts";
import { MANUAL_TEAM, newWorld } from "./world.ts";

// The real service. The world is copied into the emulator, so that Muster's calls and listings find it there, and what
// Muster changes there is copied back. The webhooks are the world's, so that it can delay and lose them.

export async function playOnService(history, muster) {
  const { id } = await muster.workos.api.post("/organizations", { name: `History ${history.seed}` });
  const org = await muster.org({ id });
  await org.patch("/", { brake: { percent: 100 } });
  const team = await org.post("/teams", { name: MANUAL_TEAM });
  let time = 0;
  const world = newWorld(id, () => (time = Math.max(Date.now(), time + 2)));
  const mirror = mirrorOf(world, muster.workos.store);
  const { sql } = muster;

  /** Whatever Muster does is dated after all that the world has done, and is over before the world goes on. */
  async function act(work) {
    mirror.push();
    await sleep(Math.max(0, time + 2 - Date.now()));
    const result = await work();
    await until("the organization is at rest", async () => {
      return (
        (
          await sql`select from muster.inbox where status = 'pending' and org_id = ${id} or status = 'pending' and org_id = ''`
        ).length === 0
      );
    });
    time = Math.max(time, Date.now());
    mirror.pull();
    return result;
  }

  /** An admin may be refused, as for the only owner. */
  const ask = (method, path, body) =>
    act(async () => {
      const { status, text } = await org.request(method, path, body);
      if (status >= 300 && status !== 409) throw new Error(`${method} ${path} answered ${status}: ${text}`);
      return status < 300;
    });

  const fault = await play(history, world, {
    deliver: (events) => act(() => muster.send(events.map(({ about, at, ...event }) => event))),
    work() {},
    isIdle: () => true,
    reconcile: () => act(() => muster.reconcile(org)),
    async members() {
      const rows = await sql`
        select to_jsonb(member) as member, array(select name from muster.team_members join muster.teams on id = team_id
          where user_id = member.id order by name) as teams
        from muster.members member where org_id = ${id} order by id`;
      return rows
        .filter(({ member }) => !member.merged_into)
        .map(({ member, teams }) => ({ ...member, teams, sourceIds: member.source_ids, signIns: member.sign_ins }));
    },
    map: (groupId, role) => ask("PUT", `/directory-groups/${groupId}/role`, { role }),
    setRole: (userId, role) => ask("PATCH", `/members/${userId}`, { role }),
    setInTeam: (userId, isIn) =>
      isIn
        ? ask("POST", `/teams/${team.id}/members`, { userId })
        : ask("DELETE", `/teams/${team.id}/members/${userId}`),
    remove: (userId) => ask("DELETE", `/members/${userId}`),
    restore: (userId) => ask("POST", `/members/${userId}/restore`),
    nameOwner: (email) => act(() => muster.admin.post("/orgs", { id, owner: { email } })),
    /** Most of the world's people have no token with which to make one themselves. */
    async makeKey(userId) {
      const { id: keyId, key } = await org.post("/keys", { name: "Key", role: "member" });
      await sql`update muster.api_keys set made_by = ${userId},
        maker_voided_at = (select voided_at from muster.members where id = ${userId}) where id = ${keyId}`;
      return key;
    },
    keyWorks: async (key) => (await orgClient(muster.url, id, key).outcome("GET", "/")) === "200",
  });
  const failed = await muster.admin.list(`/events?status=failed&orgId=${id}`);
  return fault ?? (failed.length > 0 ? `failed work: ${failed[0].error}` : null);
}

const iso = (at) => new Date(at).toISOString();

function mirrorOf(world, store) {
  const copied = new Map();

  function push() {
    const directories = world.directories.filter(({ isDeleted }) => !isDeleted);
    const records = [...world.people.flatMap((it) => it.records), ...world.duplicates];
    const accounts = world.accounts.filter(({ isDeleted }) => !isDeleted);
    const wanted = [
      ...directories.map(({ wire }) => [store.directories, { ...wire, object: "directory", state: "linked" }]),
      ...directories.flatMap(({ groups }) =>
        groups.map(({ wire }) => [store.directoryGroups, { ...wire, object: "directory_group" }]),
      ),
      ...records
        .filter(({ state, directory }) => state !== "deleted" && !directory.isDeleted)
        .map(({ wire, groups }) => [
          store.directoryUsers,
          { ...wire, object: "directory_user", groups: [...groups].map((it) => it.wire) },
        ]),
      ...accounts.map(({ wire }) => [store.users, { ...wire, object: "user", metadata: {} }]),
      ...accounts.flatMap(({ membership }) =>
        membership
          ? [[store.organizationMemberships, { ...membership.wire, object: "organization_membership", metadata: {} }]]
          : [],
      ),
      ...world.invitations.map(({ wire: { state, ...wire } }) => [
        store.invitations,
        {
          ...wire,
          object: "invitation",
          expires_at: iso(Date.now() + 86_400_000),
          accepted_at: state === "accepted" ? wire.updated_at : null,
          revoked_at: state === "revoked" ? wire.updated_at : null,
        },
      ]),
      ...world.sessions.map(({ id, account, at, isOpen }) => [
        store.sessions,
        {
          id,
          object: "session",
          user_id: account.wire.id,
          organization_id: world.orgId,
          status: isOpen ? "active" : "revoked",
          created_at: iso(at),
          expires_at: iso(Date.now() + 86_400_000),
        },
      ]),
    ];
    for (const [id, collection] of [...copied].reverse())
      if (!wanted.some(([, row]) => row.id === id)) collection.delete(id);
    for (const [collection, row] of wanted) {
      if (!collection.get(row.id)) collection.insert(row);
      collection.updateSilent(row.id, row);
      copied.set(row.id, collection);
    }
  }

  function pull() {
    for (const { membership } of world.accounts) {
      const there = membership && store.organizationMemberships.get(membership.wire.id);
      if (there && there.updated_at !== membership.wire.updated_at)
        workos.writeBack(world, membership, there.status, Date.parse(there.updated_at));
    }
    for (const invitation of world.invitations) {
      if (invitation.wire.state === "pending" && store.invitations.get(invitation.wire.id).revoked_at)
        workos.revokeInvitation(world, invitation);
    }
    for (const session of world.sessions) session.isOpen = store.sessions.get(session.id)?.status === "active";
  }
  return { push, pull };
}
