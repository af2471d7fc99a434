import { randomBytes } from "node:crypto";
import { and, eq, sql } from "drizzle-orm";
import { z } from "zod";
import { afterPublishing, publish } from "../../audit/publish.ts";
import { unique } from "../../collections.ts";
import type { Db } from "../../db/connect.ts";
import { backlogs, webhooks } from "../../db/schema/feed.ts";
import { inbox } from "../../db/schema/inbox.ts";
import { newId } from "../../ids.ts";
import * as input from "../../inputs.ts";
import { found, Problem } from "../../problem.ts";
import { AUDIT_TYPES } from "../../rules/entries.ts";

export const MAX_WEBHOOKS = 20;

export const newWebhook = z.strictObject({
  url: input
    .line(2000)
    .refine((url) => /^https?:\/\/[^\s/]\S*$/i.test(url) && URL.canParse(url), "must be an http or https URL")
    .refine((url) => !/^[^/]*\/\/[^/?#]*@/.test(url), "must not hold a user or password: check the signature instead"),
  types: z
    .array(input.word(AUDIT_TYPES))
    .min(1, "must name a type, or be left out for all")
    .max(100)
    .nullish()
    .describe("The types of record to send. All, unless given."),
});

export const webhookView = z
  .object({
    id: z.string(),
    url: z.string(),
    types: z.array(z.string()).nullable(),
    createdAt: z.date(),
    backlog: z
      .int()
      .describe("Changes not yet dealt with: those being retried, and those of any type that wait for their turn."),
  })
  .meta({ id: "Webhook" });

const UNSENT = sql`${inbox.kind} = 'delivery' and (${inbox.status} = 'pending' or ${inbox.status} = 'failed')`;

export async function listWebhooks(db: Db) {
  await publish(db);
  const { id, url, types, createdAt } = webhooks;
  const backlog = sql<number>`(
    select coalesce(sum(last_seq - first_seq + 1), 0)::float8 from ${backlogs} where webhook_id = "webhooks".id
  ) + (select count(*) from ${inbox} where org_id = "webhooks".id and ${UNSENT})`;
  return db.select({ id, url, types, createdAt, backlog }).from(webhooks).orderBy(id);
}

/** It is sent exactly what commits after it. */
export function createWebhook(db: Db, { url, types }: z.infer<typeof newWebhook>) {
  const secret = `whsec_${randomBytes(32).toString("base64")}`;
  const webhook = { id: newId("hook"), url, types: types ? unique(types) : null, secret, createdAt: new Date() };
  return afterPublishing(db, async (tx) => {
    if ((await tx.$count(webhooks)) >= MAX_WEBHOOKS)
      throw new Problem(409, "too_many_webhooks", `There can be at most ${MAX_WEBHOOKS} endpoints. Delete one first.`);
    await tx.insert(webhooks).values(webhook);
    return { ...webhook, backlog: 0 };
  });
}

export function deleteWebhook(db: Db, id: string): Promise<void> {
  return afterPublishing(db, async (tx) => {
    const [deleted] = await tx.delete(webhooks).where(eq(webhooks.id, id)).returning({ id: webhooks.id });
    found(deleted, "webhook", id);
    await tx.delete(inbox).where(and(eq(inbox.orgId, id), UNSENT));
  });
}
