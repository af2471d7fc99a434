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
  const answerMs = [];
  let next = 0;
  const connections = await Promise.all(Array.from({ length: CONNECTIONS }, () => open(url)));
  const startedAt = performance.now();
  await Promise.all(
    connections.map(async ({ ask, close }) => {
      while (next < requests.length) {
        const sentAt = performance.now();
        await ask(requests[next++]);
        answerMs.push(performance.now() - sentAt);
      }
      close();
    }),
  );
  return { startedAt, seconds: (performance.now() - startedAt) / 1000, p99Ms: percentile(answerMs, 0.99) };
}

async function open(url) {
  let [received, answer] = ["", null];
  function callback(length, buffer) {
    received += buffer.latin1Slice(0, length);
    const headEnd = received.indexOf("\r\n\r\n");
    if (headEnd < 0 || received.length < headEnd + 4 + Number(/content-length: (\d+)/i.exec(received)?.[1])) return;
    if (received.startsWith("HTTP/1.1 200")) answer.resolve();
    else answer.reject(new Error(received));
  }
  const socket = connect({
    port: new URL(url).port,
    host: "127.0.0.1",
    noDelay: true,
    onread: { buffer: Buffer.alloc(65_536), callback },
  });
  await once(socket, "connect");
  socket.on("close", () => answer?.reject(new Error("The connection was closed.")));
  function ask(bytes) {
    [received, answer] = ["", Promise.withResolvers()];
    socket.write(bytes);
    return answer.promise;
  }
  return { ask, close: () => socket.destroy() };
}
