import { and, asc, eq, gt, sql } from "drizzle-orm";
import { chunks, unique } from "../collections.ts";
import type { Db } from "../db/connect.ts";
import type { OrgTx } from "../db/org-transaction.ts";
import { walk } from "../db/paging.ts";
import { facts } from "../db/schema/facts.ts";
import { type Member, members } from "../db/schema/members.ts";
import type { Org } from "../db/schema/orgs.ts";
import { teamDecisions } from "../db/schema/teams.ts";
import { newId } from "../ids.ts";
import { found } from "../problem.ts";
import { apply } from "./apply.ts";
import type { Causes } from "./causes.ts";
import { derive } from "./derive.ts";
import { load } from "./load.ts";
import { plan } from "./plan.ts";

const PEOPLE_AT_A_TIME = 1000;
const NO_CAUSES: Causes = new Map();

/** Whose access may have changed. */
export interface Affected {
  /** Ids of members or sources. */
  keys?: string[];
  /** Everyone the directory has in these groups. */
  groupIds?: string[];
  /** Everyone an admin has added to or removed from these teams. */
  teamIds?: string[];
  /** Every member, and every directory user. */
  everyone?: boolean;
}

/** Load, derive, plan, apply: the one way in which anybody's status, role or teams change. */
export async function refresh(scope: OrgTx, affected: Affected, causes = NO_CAUSES): Promise<void> {
  for await (const keys of keysOf(scope, affected)) await refreshKeys(scope, keys, causes);
}

async function refreshKeys(scope: OrgTx, keys: string[], causes: Causes): Promise<void> {
  const { tx, org } = scope;
  const loaded = await load(tx, org, keys);
  const people = derive(loaded);

  const isOwner = (member?: Member) => member?.role === "owner" && member.status !== "removed";
  const touchesOwner = people.some(({ member, active, role }) => isOwner(member) || (active && role === "owner"));
  const otherOwners = touchesOwner ? (await ownersOf(tx, org.id)).filter(({ id }) => !loaded.circleOf.has(id)) : [];
  const hasOtherOwner = otherOwners.some(({ status }) => status === "active");

  const stored = { ...loaded, orgId: org.id, hasOtherOwner };
  await apply(
    scope,
    plan(people, stored, causes, () => newId("user")),
    loaded.circleOf,
  );

  const suspended = otherOwners.filter(({ status }) => status === "suspended").map(({ id }) => id);
  const hasOwnerNow = people.some(({ active, role }) => active && role === "owner");
  if (hasOwnerNow && suspended.length > 0) await refreshKeys(scope, suspended, causes);
}

/** What one member should have and why, without changing anything. */
export async function deriveMember(db: Db, org: Pick<Org, "id" | "deletedAt">, userId: string) {
  const known = await load(db, org, [userId]);
  const derived = derive(known).find(({ member }) => member?.id === userId);
  return { ...found(derived, "member", userId), known };
}

/** Active and suspended owners. */
export function ownersOf(db: Db, orgId: string) {
  return db
    .select({ id: members.id, status: members.status })
    .from(members)
    .where(
      and(eq(members.orgId, orgId), sql`${members.role} = 'owner' and ${members.status} in ('active', 'suspended')`),
    );
}

async function* keysOf({ tx, org }: OrgTx, affected: Affected): AsyncGenerator<string[]> {
  const { keys = [], groupIds = [], teamIds = [], everyone = false } = affected;
  const inGroup = (groupId: string) => (last: string | undefined, limit: number) =>
    tx
      .select({ key: facts.subject })
      .from(facts)
      .where(
        and(sql`${facts.kind} = 'pair'`, eq(facts.id, groupId), eq(facts.orgId, org.id), gt(facts.subject, last ?? "")),
      )
      .orderBy(asc(facts.subject))
      .limit(limit);
  const decidedIn = (teamId: string) => (last: string | undefined, limit: number) =>
    tx
      .select({ key: teamDecisions.userId })
      .from(teamDecisions)
      .where(
        and(eq(teamDecisions.orgId, org.id), eq(teamDecisions.teamId, teamId), gt(teamDecisions.userId, last ?? "")),
      )
      .orderBy(asc(teamDecisions.userId))
      .limit(limit);
  const inOrg = (last: string | undefined, limit: number) =>
    tx.execute<{ key: string }>(sql`
      select key from (
        (select distinct subject as key from ${facts} where org_id = ${org.id} and subject > ${last ?? ""} order by 1 limit ${limit})
        union
        select id from ${members} where org_id = ${org.id} and id > ${last ?? ""} and decisions ? 'admission'
      ) everyone order by key limit ${limit}`);

  // Small groups are gathered, so that a hundred of them cost one pass and not a hundred.
  const gathered = new Set(everyone ? [] : keys);
  for (const read of everyone ? [inOrg] : [...unique(groupIds).map(inGroup), ...unique(teamIds).map(decidedIn)]) {
    for await (const page of walk<string>(async (last, limit) => (await read(last, limit)).map(({ key }) => key))) {
      for (const key of page) gathered.add(key);
      if (gathered.size < PEOPLE_AT_A_TIME) continue;
      yield* chunks([...gathered], PEOPLE_AT_A_TIME);
      gathered.clear();
    }
  }
  yield* chunks([...gathered], PEOPLE_AT_A_TIME);
}
