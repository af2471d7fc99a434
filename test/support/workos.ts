import { afterAll, afterEach, expect } from "vitest";
import { freePort } from "../../src/cli/embedded/cluster.ts";
import { randomText } from "../../src/ids.ts";
import { EVENT_TYPES } from "../../src/workos/events.ts";
import { apiClient, orgClient, SECRET } from "./client.ts";
import { workosEvents } from "./events.ts";
import { startMuster } from "./muster.ts";
import { until } from "./servers.ts";
import { startStandIn } from "./stand-in.ts";

export const CLIENT_ID = "client_test";
const PASSWORD = "a-long-password-for-tests-42";

const invalidRequests = [];

function failOnInvalidRequests() {
  if (invalidRequests.length > 0) throw new Error(`WorkOS would refuse:\n${invalidRequests.splice(0).join("\n")}`);
}
afterEach(failOnInvalidRequests);
afterAll(failOnInvalidRequests);

/** WorkOS as Muster sees it: the strict stand-in. `api` and `store` go round it, and play the dashboard and the users. */
export async function startWorkOS({ roles = ["owner", "admin", "member", "auditor"] } = {}) {
  const seed = { roles: roles.map((slug) => ({ slug, name: slug })) };
  const standIn = await startStandIn({ seed, onInvalid: (fault) => invalidRequests.push(fault) });
  const { emulator, store } = standIn;
  const api = apiClient(emulator.url, emulator.apiKey);
  return {
    ...standIn,
    api,
    environment: { WORKOS_API_URL: standIn.url, WORKOS_API_KEY: emulator.apiKey, WORKOS_CLIENT_ID: CLIENT_ID },
    /** Fails calls until the function that it returns is called. */
    fail(method, path, status, more = {}) {
      const { id } = emulator.addErrorHook({ method, path, status, ...more });
      return () => emulator.removeErrorHook(id);
    },
    account: async (email) =>
      store.users.all().find((user) => user.email === email) ??
      api.post("/user_management/users", { email, password: PASSWORD, email_verified: true }),
    /** A verified user with an active membership, made without a password, which is slow to hash. */
    async join(organization_id, email, role_slug = "member") {
      const user = await api.post("/user_management/users", { email, email_verified: true });
      return api.post("/user_management/organization_memberships", { user_id: user.id, organization_id, role_slug });
    },
    async signIn(email, organization_id) {
      const client = { client_id: CLIENT_ID, client_secret: emulator.apiKey };
      const authenticate = (body) => api.request("POST", "/user_management/authenticate", { ...client, ...body });
      const { body } = await authenticate({ grant_type: "password", email, password: PASSWORD });
      if (body.access_token) return body.access_token;
      const { pending_authentication_token } = body;
      const grant_type = "urn:workos:oauth:grant-type:organization-selection";
      return (await authenticate({ grant_type, pending_authentication_token, organization_id })).body.access_token;
    },
  };
}

/** An organization in the emulator, with a directory. */
export async function customer({ api, store }, name = `Customer ${randomText(6)}`) {
  const { id } = await api.post("/organizations", { name });
  const directory = store.directories.insert({
    object: "directory",
    name: "Okta",
    organization_id: id,
    domain: null,
    type: "okta scim v2.0",
    state: "linked",
    external_key: randomText(10),
  });
  const common = () => ({
    directory_id: directory.id,
    organization_id: id,
    idp_id: randomText(10),
    raw_attributes: {},
  });
  const refs = (groups) => groups.map((group) => ({ object: "directory_group", id: group.id, name: group.name }));
  const hire = (email, groups = [], fields = {}) =>
    store.directoryUsers.insert({
      object: "directory_user",
      ...common(),
      first_name: null,
      last_name: null,
      email,
      username: email,
      state: "active",
      role: null,
      custom_attributes: {},
      groups: refs(groups),
      ...fields,
    });
  return {
    id,
    directory,
    refs,
    hire,
    hireMany: (count, groups) =>
      Array.from({ length: count }, (_, n) => hire(`p${n}.${id}@example.com`.toLowerCase(), groups)),
    group: (groupName) => store.directoryGroups.insert({ object: "directory_group", ...common(), name: groupName }),
  };
}

/** Muster and the emulator, with or without webhooks between them. */
export async function startWithWorkOS({ webhooks = true, environment = {}, roles = undefined, workers = true } = {}) {
  const workos = await startWorkOS({ roles });
  const port = await freePort();
  const endpoint = { endpoint_url: `http://127.0.0.1:${port}/webhooks/workos`, events: EVENT_TYPES };
  const { secret } = webhooks ? await workos.api.post("/webhook_endpoints", endpoint) : { secret: SECRET };
  const settings = {
    ...workos.environment,
    PORT: String(port),
    WORKOS_WEBHOOK_SECRET: `${SECRET},${secret}`,
    ...environment,
  };
  const muster = await startMuster(settings, { workers });

  /** Until every event of the emulator's has been applied, and every write-back and its echo too. */
  async function settled() {
    const sent = () =>
      webhooks
        ? workos.store.events
            .all()
            .filter(({ event }) => EVENT_TYPES.includes(event))
            .map(({ id }) => id)
        : [];
    await until("WorkOS and Muster are at rest", async () => {
      const ids = sent();
      const [{ stored }] = await muster.sql`select count(*)::int as stored from muster.inbox where id = any(${ids})`;
      await muster.idle();
      return stored === ids.length && sent().length === ids.length;
    });
  }
  async function reconcile(org, body = {}) {
    const { id } = await org.post("/sync/runs", body);
    return until("the run has finished", async () => {
      const run = await org.get(`/sync/runs/${id}`);
      return run.status !== "running" && run;
    });
  }

  return {
    ...muster,
    workos,
    settled,
    reconcile,
    async customer(options = {}) {
      const company = await customer(workos);
      return { company, org: await muster.org({ id: company.id, ...options }) };
    },
    /** A customer with `size` people in the group Eng, taken in by a run. */
    async synced(size) {
      const company = await customer(workos);
      const org = await muster.org({ id: company.id });
      const group = company.group("Eng");
      const users = company.hireMany(size, [group]);
      expect(await reconcile(org)).toMatchObject({ status: "done" });
      const { directoryUsers } = workos.store;
      const deactivate = (count) =>
        users.slice(0, count).map(({ id }) => directoryUsers.updateSilent(id, { state: "inactive" }));
      const headcount = async () => (await org.list("/members")).length;
      return { company, org, group, users, directoryUsers, deactivate, headcount, w: workosEvents(org.id) };
    },
    /** Gives someone a WorkOS membership and signs them in. The client calls with their own access token. */
    async person(org, email, role_slug = "member") {
      const account = await workos.account(email);
      const fields = { user_id: account.id, organization_id: org.id, role_slug };
      const membership = await workos.api.post("/user_management/organization_memberships", fields);
      await settled();
      const client = orgClient(muster.url, org.id, await workos.signIn(email, org.id));
      return { ...client, account, membership, userId: (await org.member(email))?.userId };
    },
    async close() {
      await muster.close();
      await workos.close();
    },
  };
}

export const address = (name) => `${name}.${randomText(6).toLowerCase()}@example.com`;
