import { once } from "node:events";
import { createServer } from "node:http";
import { expect, onTestFinished, test } from "vitest";
import { useMuster } from "../support/muster.ts";

const muster = useMuster();

test("an endpoint's backlog is 0 only once it has taken everything, so that deleting it then loses nothing", async () => {
  let status = 503;
  const server = createServer((_, response) => response.writeHead(status).end()).listen(0, "127.0.0.1");
  onTestFinished(() => server.close().closeAllConnections());
  await once(server, "listening");
  const org = await muster.org();
  await muster.admin.post("/webhooks", { url: `http://127.0.0.1:${server.address().port}` });
  const backlog = async () => (await muster.admin.list("/webhooks"))[0].backlog;

  await org.post("/teams", { name: "Eng" });
  expect(await backlog()).toBe(1);
  await expect.poll(() => muster.admin.list("/events?type=muster.delivery")).toHaveLength(1);
  expect(await backlog()).toBe(1);
  status = 200;
  await expect.poll(backlog).toBe(0);
});
