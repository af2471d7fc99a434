// The most that any receiver could do here: verify, parse and answer, and store nothing.
import { createHmac, timingSafeEqual } from "node:crypto";
import { serve } from "@hono/node-server";
import { Hono } from "hono";

const app = new Hono().post("/webhooks/workos", async (c) => {
  const body = await c.req.text();
  const [, timestamp, given] = /^t=(\d+), v1=(\w+)$/.exec(c.req.header("workos-signature"));
  const expected = createHmac("sha256", process.env.WORKOS_WEBHOOK_SECRET).update(`${timestamp}.${body}`).digest();
  if (!timingSafeEqual(expected, Buffer.from(given, "hex"))) return c.json({}, 401);
  return c.json({ received: JSON.parse(body).id });
});

serve({ fetch: app.fetch, hostname: "127.0.0.1", port: 0 }, ({ port }) =>
  console.log(`"url":"http://127.0.0.1:${port}"`),
);
