// The handler that one would write by hand, written to be quick: prepared statements, a connection for each job in
// flight, and no write to a row that is already there, so that jobs for one team do not queue behind each other.
import { serve } from "@hono/node-server";
import { WorkOS } from "@workos-inc/node";
import { Queue, Worker } from "bullmq";
import { Hono } from "hono";
import { Redis } from "ioredis";
import postgres from "postgres";

const { DATABASE_URL, REDIS_URL, WORKOS_WEBHOOK_SECRET: secret } = process.env;
const CONCURRENCY = 16;

// It only verifies, and makes no call. Should it ever, that goes to a closed loopback port.
const workos = new WorkOS("sk_bench", { apiHostname: "127.0.0.1", port: 9, https: false });
const sql = postgres(DATABASE_URL, { max: CONCURRENCY });
const options = { connection: new Redis(REDIS_URL, { maxRetriesPerRequest: null }), prefix: `textbook-${process.pid}` };

await sql`
  create table seen (id text primary key);
  create table users (id text primary key, org_id text not null, email text, name text, state text not null);
  create table teams (id text primary key, org_id text not null, name text not null);
  create table memberships (team_id text references teams, user_id text references users, primary key (team_id, user_id));
  create table audit (id bigserial primary key, org_id text not null, type text not null, event_id text not null,
    target text, at timestamptz not null default now())`.simple();

function apply({ id, event, data }) {
  return sql.begin(async (tx) => {
    const { count } = await tx`insert into seen values (${id}) on conflict do nothing`;
    if (count === 0) return;
    const user = event.startsWith("dsync.user.") ? data : data.user;
    const group = data.group ?? (event.startsWith("dsync.group.") ? data : undefined);
    if (user) {
      await tx`
        insert into users values (${user.id}, ${user.organizationId}, ${user.email}, ${`${user.firstName} ${user.lastName}`}, ${user.state})
        on conflict (id) do update set email = excluded.email, name = excluded.name, state = excluded.state`;
    }
    if (group)
      await tx`insert into teams values (${group.id}, ${group.organizationId}, ${group.name}) on conflict do nothing`;
    if (user && group) await tx`insert into memberships values (${group.id}, ${user.id}) on conflict do nothing`;
    const target = user ?? group ?? data;
    await tx`insert into audit (org_id, type, event_id, target) values (${target.organizationId}, ${event}, ${id}, ${target.id})`;
  });
}

const queue = new Queue("events", options);
new Worker("events", (job) => apply(job.data), { ...options, concurrency: CONCURRENCY });

const app = new Hono().post("/webhooks/workos", async (c) => {
  const [payload, sigHeader] = [await c.req.text(), c.req.header("workos-signature")];
  const event = await workos.webhooks.constructEvent({ payload, sigHeader, secret, tolerance: 300_000 });
  await queue.add(event.event, event, { jobId: event.id, attempts: 5, removeOnComplete: true });
  return c.json({ received: true });
});

serve({ fetch: app.fetch, hostname: "127.0.0.1", port: 0 }, ({ port }) =>
  console.log(`"url":"http://127.0.0.1:${port}"`),
);
