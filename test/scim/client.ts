import { apiClient } from "../support/client.ts";

export const CORE = "urn:ietf:params:scim:schemas:core:2.0";
export const ENTERPRISE = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User";

export const patchOf = (...Operations) => ({ schemas: ["urn:ietf:params:scim:api:messages:2.0:PatchOp"], Operations });
export const op = (op, path, value) => ({ op, path, value });
export const entries = (...resources) => resources.map(({ id }) => ({ value: id }));

export const userOf = (email, fields) => ({
  schemas: [`${CORE}:User`],
  userName: email,
  emails: [{ value: email, type: "work", primary: true }],
  active: true,
  ...fields,
});

const pathOf = ({ meta }) => new URL(meta.location).pathname.replace("/scim/v2", "");

/** An identity provider's side of a directory. */
export function scimClient({ id, baseUrl, token }) {
  const api = apiClient(baseUrl, token);
  /** Such as "409 uniqueness", or "204". */
  async function outcome(method, target, body) {
    const answer = await api.request(method, typeof target === "string" ? target : pathOf(target), body);
    return `${answer.status} ${answer.body?.scimType ?? ""}`.trim();
  }
  return {
    ...api,
    id,
    baseUrl,
    outcome,
    user: (email, fields) => api.post("/Users", userOf(email, fields)),
    group: (displayName, ...users) => api.post("/Groups", { displayName, members: entries(...users) }),
    read: (resource, query = "") => api.get(`${pathOf(resource)}${query}`),
    change: (resource, ...operations) => api.patch(pathOf(resource), patchOf(...operations)),
    replace: (resource, body) => api.put(pathOf(resource), body),
    remove: (resource) => api.delete(pathOf(resource)),
    find: async (endpoint, filter) => (await api.get(`${endpoint}?${new URLSearchParams({ filter })}`)).Resources,
    memberIds: async (group) => (await api.get(pathOf(group))).members.map(({ value }) => value).sort(),
  };
}

export const connect = async (org, name = "Okta") => scimClient(await org.post("/scim-directories", { name }));

/** A new organization with one SCIM directory. */
export async function customer(muster, options) {
  const org = await muster.org(options);
  return { org, idp: await connect(org) };
}
