import { createHmac } from "node:crypto";
import { randomText } from "../../src/ids.ts";
import { clockCatchesUp } from "./events.ts";
import { until } from "./servers.ts";

export const SECRET = "whsec_for_tests";
export const OPERATOR_TOKEN = "operator-token-for-tests";

/** Written apart from the code under test, from WorkOS's description of the header. */
export function signature(body, { secret = SECRET, at = Date.now() } = {}) {
  return `t=${at}, v1=${createHmac("sha256", secret).update(`${at}.`).update(body).digest("hex")}`;
}

async function read(response) {
  const text = await response.text();
  const isJson = response.headers.get("content-type")?.includes("json");
  return { status: response.status, headers: response.headers, text, body: isJson ? JSON.parse(text) : undefined };
}

/** Calls routes under `base` with a bearer; "/" is `base` itself. `get`, `post` and the rest expect success and return the body. */
export function apiClient(base, token, always = {}) {
  async function request(method, path, body, headers = {}) {
    const isRaw = typeof body === "string" || body instanceof Uint8Array;
    const bearer = token && { authorization: `Bearer ${token}` };
    const all = { "content-type": "application/json", ...bearer, ...always, ...headers };
    return read(
      await fetch(`${base}${path === "/" ? "" : path}`, {
        method,
        headers: all,
        body: isRaw ? body : JSON.stringify(body),
      }),
    );
  }
  const succeed = (method) => async (path, body) => {
    const answer = await request(method, path, body);
    if (answer.status >= 300) throw new Error(`${method} ${path} answered ${answer.status}: ${answer.text}`);
    return answer.body;
  };
  const [get, post, put, patch, remove] = ["GET", "POST", "PUT", "PATCH", "DELETE"].map(succeed);
  async function list(path, limit = 1000) {
    const all = [];
    for (let cursor = ""; cursor !== null; ) {
      const page = await get(`${path}${path.includes("?") ? "&" : "?"}limit=${limit}&cursor=${cursor}`);
      all.push(...page.data);
      cursor = page.nextCursor;
    }
    return all;
  }
  /** Such as "409 sole_owner", or "200". */
  async function outcome(method, path, body) {
    const answer = await request(method, path, body);
    return `${answer.status} ${answer.body?.code ?? ""}`.trim();
  }
  return { token, request, outcome, get, post, put, patch, delete: remove, list };
}

export function orgClient(url, id, token) {
  const api = apiClient(`${url}/api/org`, token, token?.startsWith("rsk_svc_") ? { "muster-organization": id } : {});
  return {
    ...api,
    id,
    member: async (email) =>
      (await api.list(`/members?status=all&email=${encodeURIComponent(email)}`)).sort(activeFirst)[0],
    team: async (name) => (await api.list("/teams")).find((team) => team.name === name),
    /** Who has what: `{"ann@example.com": "admin: Eng, Ops"}`. Two members at one address show as such. */
    async roster() {
      const [members, teams] = await Promise.all([api.list("/members?status=active"), api.list("/teams")]);
      const names = new Map(teams.map((team) => [team.id, team.name]));
      const roster = {};
      for (const { email, role, teamIds } of members) {
        const access = describeAccess(
          role,
          teamIds.map((teamId) => names.get(teamId)),
        );
        roster[email] = email in roster ? `${roster[email]} AND ${access}` : access;
      }
      return roster;
    },
  };
}

const activeFirst = (a, b) => Number(b.status === "active") - Number(a.status === "active");

export const describeAccess = (role, teams) => (teams.length > 0 ? `${role}: ${teams.toSorted().join(", ")}` : role);

/** Talks to a Muster at `url` as WorkOS, the operator and organizations would. */
export function musterClient(url) {
  const admin = apiClient(`${url}/api/admin`, OPERATOR_TOKEN);
  const post = async (body, header = signature(body), path = "/webhooks/workos") =>
    read(await fetch(`${url}${path}`, { method: "POST", body, headers: header ? { "workos-signature": header } : {} }));
  async function send(...events) {
    const answers = await Promise.all(events.flat().map((event) => post(JSON.stringify(event))));
    const refused = answers.find(({ status }) => status !== 200);
    if (refused) throw new Error(`A webhook got ${refused.status}: ${refused.text}`);
  }
  const idle = () =>
    until("nothing is pending", async () => {
      const { pending, pendingWriteBacks, pendingSlices } = await admin.get("/sync");
      return pending + pendingWriteBacks + pendingSlices === 0;
    });
  async function keyFor(id, role = "owner") {
    return orgClient(url, id, (await admin.post(`/orgs/${id}/keys`, { name: `${role} key`, role })).key);
  }
  return {
    url,
    admin,
    post,
    send,
    idle,
    keyFor,
    /** A client for `/api/service`. Its `in(orgId)` is one for that organization. */
    async serviceKey(role = "auditor") {
      const { id, key } = await admin.post("/service-keys", { name: "Backend", role });
      return { ...apiClient(`${url}/api/service`, key), id, in: (orgId) => orgClient(url, orgId, key) };
    },
    /** Sends events together, and waits until they have been applied. */
    async deliver(...events) {
      await send(...events);
      await Promise.all([idle(), clockCatchesUp()]);
    },
    async org({ id = `org_${randomText(12)}`, owner, name = "Acme" } = {}) {
      await admin.post("/orgs", { id, name, ...(owner && { owner: { email: owner } }) });
      return keyFor(id);
    },
  };
}
