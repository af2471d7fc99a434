import { createMuster, isLeaver } from "muster-client";
import { guard, webhook } from "muster-client/hono";
import { app, approveInvoice, setting, withdrawApprovals } from "./app.ts";

const muster = createMuster({ url: setting("MUSTER_URL"), key: setting("MUSTER_SERVICE_KEY") });
const allow = guard(muster, (c) => c.get("session")); // Your own sign-in: WorkOS's { orgId, userId }.
app.post("/invoices/:id/approve", allow("invoice.approve"), approveInvoice);

const onChange = webhook(setting("MUSTER_WEBHOOK_SECRET"), ({ data }) => {
  if (isLeaver(data)) withdrawApprovals(data.orgId, data.workosUserId);
});
app.post("/webhooks/muster", onChange);
