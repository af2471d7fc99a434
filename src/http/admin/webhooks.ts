import { z } from "zod";
import { createWebhook, deleteWebhook, listWebhooks, newWebhook, webhookView } from "../../admin/webhooks/webhooks.ts";
import { adminRoute, listOf } from "../route.ts";

export const webhookRoutes = [
  adminRoute("POST /webhooks", {
    summary: "Have every change from now on sent to an endpoint",
    body: newWebhook,
    status: 201,
    answer: webhookView.extend({ secret: z.string().describe("Signs its deliveries. It is shown this once.") }),
    handle: ({ services, body }) => createWebhook(services.db, body),
  }),
  adminRoute("GET /webhooks", {
    summary: "List endpoints",
    answer: listOf(webhookView),
    handle: async ({ services }) => ({ data: await listWebhooks(services.db), nextCursor: null }),
  }),
  adminRoute("DELETE /webhooks/:id", {
    summary: "Delete an endpoint, and drop what it has not been sent",
    handle: ({ services, params }) => deleteWebhook(services.db, params.id),
  }),
];
