import { once } from "node:events";
import { connect } from "node:net";
import { signature } from "../test/support/client.ts";

export const CONNECTIONS = 64;

export const median = (values) => percentile(values, 0.5);
export const percentile = (values, share) => values.toSorted((a, b) => a - b)[Math.floor((values.length - 1) * share)];

export function request(path, body, header) {
  const head = `POST ${path} HTTP/1.1\r\nhost: bench\r\ncontent-type: application/json\r\n${header}`;
  return Buffer.from(`${head}\r\ncontent-length: ${Buffer.byteLength(body)}\r\n\r\n${body}`);
}

export function signedWebhook(event) {
  const body = JSON.stringify(event);
  return request("/webhooks/workos", body, `workos-signature: ${signature(body)}`);
}

/**
 * Sends requests that are already bytes, one at a time on each connection. It is raw sockets because the sender
 * shares its cores with what it measures. Any answer but 200 is an error.
 */
export async function sendAll(url, requests) {
  const sockets = Array.from({ length: CONNECTIONS }, () =>
    connect({ port: new URL(url).port, host: "127.0.0.1", noDelay: true }),
  );
  await Promise.all(sockets.map((socket) => once(socket, "connect")));
  const answerMs = [];
  let next = 0;
  const startedAt = performance.now();

  const drive = (socket) =>
    new Promise((resolve, reject) => {
      let [received, sentAt] = ["", 0];
      function send() {
        if (next === requests.length) return resolve(socket.destroy());
        [received, sentAt] = ["", performance.now()];
        socket.write(requests[next++]);
      }
      socket.on("error", reject).on("data", (chunk) => {
        received += chunk.toString("latin1");
        const headEnd = received.indexOf("\r\n\r\n");
        if (headEnd < 0) return;
        const length = /content-length: (\d+)/i.exec(received)?.[1];
        if (length ? received.length < headEnd + 4 + Number(length) : !received.endsWith("0\r\n\r\n")) return;
        if (!received.startsWith("HTTP/1.1 200")) return reject(new Error(received));
        answerMs.push(performance.now() - sentAt);
        send();
      });
      send();
    });
  await Promise.all(sockets.map(drive));
  return { startedAt, seconds: (performance.now() - startedAt) / 1000, p99Ms: percentile(answerMs, 0.99) };
}
