import { and, eq, sql } from "drizzle-orm";
import { unique } from "../../collections.ts";
import { among } from "../../db/bulk.ts";
import type { Db } from "../../db/connect.ts";
import { decisionsAbout } from "../../db/decisions.ts";
import { membersById } from "../../db/lookups.ts";
import { facts } from "../../db/schema/facts.ts";
import { NO_ORG } from "../../db/schema/inbox.ts";
import type { Member } from "../../db/schema/members.ts";
import type { Traces } from "../../inbox/scrub.ts";
import { type Fact, ofKind } from "../../rules/facts.ts";
import { isStandIn } from "../../stand-ins.ts";
import { orgsKnowing } from "../circles.ts";
import { factsAbout } from "../facts.ts";
import { addressesIn } from "./mask.ts";
import { keysAround } from "./rewrite.ts";

export interface PersonTraces extends Traces {
  /** WorkOS users that have passed, with an address, to its next holder. Their past is still this person's. */
  passedOnIds: string[];
}

/** What is a removed member's, and nobody else's who is still there. It only reads. */
export async function tracesOf(db: Db, member: Member): Promise<PersonTraces> {
  const { orgId } = member;
  const around = await keysAround(db, orgId, [member.id]);
  const [known, neighbours] = await Promise.all([factsAbout(db, orgId, around), membersById(db, orgId, around)]);
  const present = neighbours.filter(({ status }) => status !== "removed");
  const taken = new Set(present.flatMap(({ sourceIds }) => sourceIds));
  const held = new Set([
    ...present.map(({ email }) => email),
    ...ofKind(known, "user").flatMap(({ id, history: [latest] }) => (taken.has(id) ? latest?.email : [])),
  ]);

  const sourceIds = member.sourceIds.filter((id) => !taken.has(id));
  const own = known.filter(({ subject }) => sourceIds.includes(subject));
  const aliases = neighbours.filter(({ id, mergedInto }) => id === member.id || mergedInto === member.id);
  const named = (await decisionsAbout(db, orgId, sourceIds)).map((it) => ("address" in it ? it.address : null));
  const all = unique([...aliases.map(({ email }) => email), ...addressesIn(own), ...named]);
  const addresses = all.filter((address) => !held.has(address) && !isStandIn(address));
  const isAtTheirAddress = (fact: Fact) => addressesIn([fact]).some((address) => addresses.includes(address));
  // Open invitations, and records that never made a member, are nobody's source.
  const claimed = new Set(neighbours.flatMap((it) => it.sourceIds));
  const unclaimed = known.filter((fact) => !claimed.has(fact.subject) && isAtTheirAddress(fact));
  const passedOn = ofKind(known, "user").filter(
    ({ id, history }) => taken.has(id) && all.includes(history[0]?.email ?? ""),
  );

  const names = [...own, ...unclaimed].flatMap(({ history }) => history.map((it) => ("name" in it ? it.name : null)));
  return {
    orgId,
    ids: unique([...aliases.map(({ id }) => id), ...sourceIds, ...unclaimed.map(({ subject }) => subject)]),
    addresses,
    passedOnIds: passedOn.map(({ id }) => id),
    names: unique([...aliases.map(({ name }) => name), ...names]),
  };
}

/** WorkOS users at these addresses that no organization has met. Nothing indexes them, so this reads them all. */
export async function strangersAt(db: Db, addresses: string[]): Promise<string[]> {
  if (addresses.length === 0) return [];
  const isThere = among(sql`${facts.history}->0->>'email'`, addresses);
  const rows = await db
    .select({ id: facts.id })
    .from(facts)
    .where(and(eq(facts.orgId, NO_ORG), isThere));
  const ids = rows.map(({ id }) => id);
  const known = await orgsKnowing(db, ids);
  return ids.filter((id) => !known.some(({ userId }) => userId === id));
}
