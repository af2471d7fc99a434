import { isIP } from "node:net";
import { Redis, type RedisOptions } from "ioredis";
import { errorCode } from "../db/errors.ts";

const OLDEST_REDIS = 5;
const ONCE = { lazyConnect: true, retryStrategy: () => null, connectTimeout: 2_000, commandTimeout: 2_000 };
const WRITE = "return redis.call('set', KEYS[1], 1, 'px', 1000)";

const REFUSAL = /^(NOAUTH|WRONGPASS|NOPERM|DENIED|ERR(?! max number))/;
const BAD_CERTIFICATE = /CERT|UNABLE_TO_VERIFY|UNABLE_TO_GET_ISSUER/;

/** What is at a URL. `fault` is a reason that waiting is unlikely to cure. With neither, Redis is merely away. */
export interface Finding {
  mode?: "single" | "cluster";
  fault?: string;
}

/** ioredis sends no server name unless it is given one, and many hosts pick the certificate or the database by it. */
export function tlsOf(url: string): Pick<RedisOptions, "tls"> {
  const { protocol, hostname } = new URL(url);
  if (protocol !== "rediss:") return {};
  return { tls: isIP(hostname.replace(/[[\]]/g, "")) ? {} : { servername: hostname } };
}

/** Every error that came up. The first is the telling one: the rest only say that the connection has closed. */
async function errorsOf(client: Redis, work: () => Promise<unknown>): Promise<Error[]> {
  const errors: Error[] = [];
  client.on("error", (error) => errors.push(error));
  await client
    .connect()
    .then(work)
    .catch((error: Error) => errors.push(error));
  client.disconnect();
  return errors;
}

function faultIn(error: Error): string | undefined {
  if (BAD_CERTIFICATE.test(errorCode(error)))
    return `its certificate is not trusted (${error.message}). For a CA of your own, set NODE_EXTRA_CA_CERTS`;
  if (error.message.includes("READONLY")) return "it is a read-only replica. Name the primary";
  return REFUSAL.test(error.message) ? error.message : undefined;
}

/** A server hangs up, or says nothing, when only one side speaks TLS. This tries the other way, with no password. */
async function wrongScheme(url: string): Promise<string | undefined> {
  const { protocol, host } = new URL(url);
  const other = protocol === "rediss:" ? "redis" : "rediss";
  const client = new Redis(`${other}://${host}`, { ...ONCE, ...tlsOf(`${other}://${host}`) });
  const errors = await errorsOf(client, () => client.ping());
  return errors.length === 0 || errors.some(faultIn) ? `the server expects ${other}://` : undefined;
}

export async function probeRedis(url: string, prefix: string): Promise<Finding> {
  const client = new Redis(url, { ...ONCE, ...tlsOf(url) });
  let info = "";
  const errors = await errorsOf(client, async () => {
    info = await client.info();
    await client.eval(WRITE, 1, `${prefix}:probe`);
  });
  const version = /^redis_version:(\d+)/m.exec(info)?.[1];
  if (Number(version) < OLDEST_REDIS)
    return { fault: `Redis ${OLDEST_REDIS} or later is needed, and this is ${version}` };
  const fault = errors.map(faultIn).find(Boolean) ?? (info ? undefined : await wrongScheme(url));
  if (fault) return { fault };
  return info ? { mode: /^cluster_enabled:1/m.test(info) ? "cluster" : "single" } : {};
}
