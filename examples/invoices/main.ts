import { serve } from "@hono/node-server";
import { app } from "./app.ts";
import "./routes.ts";

serve({ fetch: app.fetch, hostname: "127.0.0.1", port: Number(process.env.PORT ?? 4000) }, ({ port }) =>
  console.log(`Listening on http://127.0.0.1:${port}`),
);
