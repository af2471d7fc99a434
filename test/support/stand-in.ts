import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { createEmulator } from "@workos/emulate";
import { getWorkOSStore } from "@workos/emulate/workos";
import { orderOf, requestFaults } from "./workos-spec.ts";

// The emulator is more forgiving than WorkOS. This stands in front of it, and is not.
// One difference is kept, as the harder case: deactivating a membership leaves its sessions open.

const DIRECTORY_CALLS_A_SECOND = 4;
const LONGEST_EVENT_RANGE_MS = 30 * 24 * 3_600_000;

const RATE_LIMITED = { status: 429, body: "Ratelimited" };
const refusal = (status, code, message) => ({ status, body: { code, message } });

/**
 * The emulator behind a strict proxy, both on free loopback ports. A request that WorkOS's OpenAPI description does
 * not allow is refused, and `onInvalid` is told why.
 */
export async function startStandIn({ seed, onInvalid }) {
  const server = createServer().listen(0, "127.0.0.1").unref();
  await once(server, "listening");
  const origin = `http://127.0.0.1:${server.address().port}`;
  const options = { port: 0, hostname: "127.0.0.1", issuer: origin, requestsPerMinute: 100_000, seed };
  const emulator = await createEmulator(options);
  const store = getWorkOSStore(emulator.store);
  const [requests, interceptors, skips, isOverLimit] = [[], new Set(), new Set(), directoryLimit(store)];

  async function answer(request) {
    const { method, url, body } = request;
    const faults = requestFaults(method, url, body);
    if (faults.length > 0) {
      onInvalid(`${method} ${url.pathname}${url.search}: ${faults.join("; ")}`);
      return refusal(422, "invalid_request_parameters", faults.join("; "));
    }
    for (const intercept of interceptors) {
      const instead = await intercept(request);
      if (instead) return instead;
    }
    if (method !== "GET") return forward(emulator, request);
    if (isOverLimit(url)) return RATE_LIMITED;
    const isSkipped = ({ id }) => [...skips].some(({ path, ids }) => path === url.pathname && ids.includes(id));
    return refusalOfFilters(store, url) ?? read(emulator, request, isSkipped);
  }

  server.on("request", async (incoming, response) => {
    const { method, headers } = incoming;
    const request = { method, headers, url: new URL(`${origin}${incoming.url}`), at: Date.now() };
    requests.push(request);
    try {
      request.body = await text(incoming);
      const { status, body, headers: more } = await answer(request);
      const isText = typeof body === "string";
      request.status = status;
      response.writeHead(status, { "content-type": isText ? "text/plain" : "application/json", ...more });
      response.end(isText ? body : JSON.stringify(body));
    } catch (error) {
      response.writeHead(502).end(String(error));
    }
  });

  const during = (set, item) => set.add(item) && (() => void set.delete(item));
  return {
    url: origin,
    emulator,
    store,
    /** Each is `{method, url, body, at, status}`, with `url` a URL. */
    requests,
    /** `handler` sees each request first, and may return `{status, body, headers}` to answer it. Returns its undoing. */
    intercept: (handler) => during(interceptors, handler),
    /** Leaves these objects out of every list at `path`, though WorkOS still has them. Returns its undoing. */
    skip: (path, objects) => during(skips, { path, ids: objects.map(({ id }) => id) }),
    async close() {
      server.close().closeAllConnections();
      await emulator.close();
    },
  };
}

async function forward(emulator, { method, url, headers: { authorization = "" }, body }) {
  const response = await fetch(`${emulator.url}${url.pathname}${url.search}`, {
    method,
    headers: { authorization, "content-type": "application/json" },
    body: body || undefined,
  });
  const [said, retryAfter] = [await response.text(), response.headers.get("retry-after")];
  return {
    status: response.status,
    body: said && JSON.parse(said),
    headers: retryAfter && { "retry-after": retryAfter },
  };
}

/** `normal` is newest first with the cursors the other way round: `before` leads on. */
async function read(emulator, request, isSkipped) {
  const url = new URL(request.url);
  const isNormal = orderOf(url) === "normal";
  if (isNormal) {
    const { before, after, ...rest } = Object.fromEntries(url.searchParams);
    url.search = new URLSearchParams({
      ...rest,
      order: "desc",
      ...(before && { after: before }),
      ...(after && { before: after }),
    });
  }
  const answer = await forward(emulator, { ...request, url });
  if (answer.status === 429 && url.pathname === "/directory_users") return RATE_LIMITED;
  const { data, list_metadata: cursors } = answer.body;
  if (!cursors) return { ...answer, body: withoutGroups(answer.body) };
  const body = {
    ...answer.body,
    data: data.filter((item) => !isSkipped(item)).map(withoutGroups),
    list_metadata: isNormal ? { before: cursors.after, after: cursors.before } : cursors,
  };
  return { ...answer, body };
}

/** As in accounts made since May 2026. */
const withoutGroups = (item) => (item.object === "directory_user" ? { ...item, groups: [] } : item);

/** Where the emulator would answer with an empty list, or with too much. */
function refusalOfFilters(store, { pathname, searchParams: query }) {
  if (pathname === "/events" && query.has("range_start")) {
    const range = Date.parse(query.get("range_end") ?? new Date()) - Date.parse(query.get("range_start"));
    if (range > LONGEST_EVENT_RANGE_MS) return refusal(400, "invalid_events_request", "The range is over 30 days.");
  }
  if (!pathname.startsWith("/directory_")) return undefined;
  const filters = { directory: store.directories, group: store.directoryGroups, user: store.directoryUsers };
  const unknown = Object.keys(filters).find((name) => query.has(name) && !filters[name].get(query.get(name)));
  return unknown && refusal(404, "entity_not_found", `There is no such ${unknown}.`);
}

function directoryLimit(store) {
  const recentCalls = new Map();
  return ({ pathname, searchParams: query }) => {
    if (pathname !== "/directory_users") return false;
    const directory = query.get("directory") ?? store.directoryGroups.get(query.get("group"))?.directory_id;
    const recent = (recentCalls.get(directory) ?? []).filter((at) => at > Date.now() - 1000);
    if (recent.length >= DIRECTORY_CALLS_A_SECOND) return true;
    recentCalls.set(directory, [...recent, Date.now()]);
    return false;
  };
}
