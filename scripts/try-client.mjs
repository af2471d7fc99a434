// Run beside an installed muster-client, to show that it works on this Node with nothing else installed.
import assert from "node:assert/strict";
import { createHmac } from "node:crypto";
import { createMuster, verifyWebhook } from "muster-client";
import "muster-client/express";
import "muster-client/hono";

const fetch = async () => Response.json({ data: [{ allowed: true }] });
const muster = createMuster({ url: "http://127.0.0.1", key: "rsk_svc_test", fetch });
assert.equal(await muster.can({ orgId: "org_1", userId: "user_1", action: "org.view" }), true);

const sentAt = String(Math.floor(Date.now() / 1000));
const signature = createHmac("sha256", "secret").update(`1.${sentAt}.{}`).digest("base64");
const headers = { "webhook-id": "1", "webhook-timestamp": sentAt, "webhook-signature": `v1,${signature}` };
assert.deepEqual(await verifyWebhook(`whsec_${btoa("secret")}`, "{}", headers), { id: "1" });
console.log(`The client ran on Node ${process.version}.`);
