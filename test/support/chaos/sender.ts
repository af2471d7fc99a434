import { deepStrictEqual } from "node:assert";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { signedWebhook } from "../../../bench/load.ts";
import { PATIENCE_MS } from "./waiting.ts";

const SILENCE_MS = 30_000;
const IDS_PER_PAGE = 10_000;

/** A raw keep-alive socket, because the sender shares its cores with Muster. `ask` resolves to a status, or 0 for none. */
function connection(port) {
  let [received, answer] = ["", null];
  function callback(length, buffer) {
    received += buffer.latin1Slice(0, length);
    // Every answer of the receiver's is a JSON object of a stated length.
    if (received.endsWith("}")) answer(Number(received.slice(9, 12)));
  }
  const socket = connect({ port, host: "127.0.0.1", noDelay: true, onread: { buffer: Buffer.alloc(4096), callback } });
  socket.setTimeout(SILENCE_MS, () => socket.destroy());
  socket.on("error", () => {}).on("close", () => answer(0));
  const ask = (bytes) =>
    new Promise((resolve) => {
      [received, answer] = ["", resolve];
      socket.write(bytes);
    });
  return { ask, socket };
}

/** WorkOS's side of its webhooks. It keeps nothing of an event but the id. */
export function eventSender(ports) {
  const idle = ports.map(() => []);
  const pages = [];
  let [turn, count, isClosed] = [0, 0, false];

  async function post(receiver, event) {
    let line = idle[receiver].pop();
    while (line && !line.socket.writable) line = idle[receiver].pop();
    line ??= connection(ports[receiver]);
    const status = await line.ask(signedWebhook(event));
    if (status !== 0) idle[receiver].push(line);
    return status;
  }
  function acknowledged({ id }) {
    if (count++ % IDS_PER_PAGE === 0) pages.push([]);
    pages.at(-1).push(id);
  }

  return {
    acknowledged,
    count: () => count,

    /** As WorkOS does: again until it is answered 200, and never after. */
    async send(event) {
      const deadline = Date.now() + PATIENCE_MS;
      for (let attempt = 0, first = turn++; !isClosed && Date.now() < deadline; attempt++) {
        const status = await post((first + attempt) % ports.length, event);
        if (status === 200) return acknowledged(event);
        if (status !== 0 && status !== 503) throw new Error(`${event.id} was answered ${status}.`);
        if (attempt > 0) await sleep(250);
      }
      throw new Error(`Gave up waiting until ${event.id} is accepted.`);
    },

    async checkAllApplied(sql) {
      for (const ids of pages) {
        const lost = await sql`
          select id from unnest(${ids}::text[]) as sent (id)
          where (select status from muster.inbox where inbox.id = sent.id) is distinct from 'applied' limit 10`;
        deepStrictEqual([...lost], [], `Acknowledged, and not applied: ${lost.map(({ id }) => id)}`);
      }
    },

    close() {
      isClosed = true;
      for (const { socket } of idle.flat()) socket.destroy();
    },
  };
}
