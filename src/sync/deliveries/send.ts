import { request as http } from "node:http";
import { request as https } from "node:https";
import { Webhook as Signer } from "standardwebhooks";
import type { FeedRecord } from "../../audit/feed.ts";
import { errorCode } from "../../db/errors.ts";
import type { Webhook } from "../../db/schema/feed.ts";
import { VERSION } from "../../package.ts";

const TIMEOUT_SECONDS = 10;

/** Its message is stored and logged, so it holds neither the URL, which may carry a token, nor what was answered. */
export class DeliveryError extends Error {
  readonly passing = true;
}

/** Resolves to the status. Node's own client follows no redirect. */
function post(url: URL, headers: Record<string, string>, body: string, signal: AbortSignal): Promise<number> {
  return new Promise((resolve, reject) => {
    const request = (url.protocol === "https:" ? https : http)(url, { method: "POST", headers, signal });
    const deadline = setTimeout(
      () => request.destroy(new Error(`no answer in ${TIMEOUT_SECONDS} s`)),
      TIMEOUT_SECONDS * 1000,
    );
    let status: number | undefined;
    let fault = new Error("the connection was closed");
    request.on("response", (response) => {
      status = response.resume().statusCode;
    });
    request.on("error", (error) => {
      fault = error;
    });
    request.on("close", () => {
      clearTimeout(deadline);
      if (status === undefined) reject(fault);
      else resolve(status);
    });
    request.end(body);
  });
}

/** Sends one record, signed by the Standard Webhooks scheme. A repeat has the same `webhook-id`. */
export async function send(webhook: Webhook, record: FeedRecord, signal: AbortSignal): Promise<void> {
  const body = JSON.stringify({ type: record.type, timestamp: record.at, data: record });
  const [id, now] = [`msg_${record.hash.slice(0, 32)}`, new Date()];
  const headers = {
    "content-type": "application/json",
    "user-agent": `Muster/${VERSION}`,
    "webhook-id": id,
    "webhook-timestamp": String(Math.floor(now.getTime() / 1000)),
    "webhook-signature": new Signer(webhook.secret).sign(id, now, body),
  };
  const notTaken = (why: string) =>
    new DeliveryError(`${webhook.id} did not take ${record.type} ${record.id}: ${why}.`);
  const status = await post(new URL(webhook.url), headers, body, signal).catch((error: Error) => {
    throw signal.aborted ? error : notTaken(errorCode(error) || error.message);
  });
  if (status >= 300 && status < 400) throw notTaken(`it answered ${status}, and redirects are not followed`);
  if (status < 200 || status >= 300) throw notTaken(`it answered ${status}`);
}
