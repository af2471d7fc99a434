import { and, eq } from "drizzle-orm";
import type { Decision, WriteBack } from "../rules/decisions.ts";
import { among, lookupBy, upsertRows } from "./bulk.ts";
import { type Db, query } from "./connect.ts";
import { decisions, writeBacks } from "./schema/decisions.ts";

export const decisionsAbout = lookupBy(decisions, decisions.subject) as (
  db: Db,
  orgId: string,
  subjects: string[],
) => Promise<Decision[]>;

export const writeBacksOf = lookupBy(writeBacks, writeBacks.workosUserId);

export function noteWriteBacks(db: Db, orgId: string, noted: WriteBack[]) {
  const primaryKey = [
    writeBacks.orgId,
    writeBacks.workosUserId,
    writeBacks.membershipId,
    writeBacks.at,
    writeBacks.state,
  ];
  return upsertRows(
    db,
    writeBacks,
    primaryKey,
    noted.map((writeBack) => ({ ...writeBack, orgId })),
  );
}

export async function forgetWriteBack(db: Db, orgId: string, { workosUserId, membershipId, at, state }: WriteBack) {
  const row = "org_id = $1 and workos_user_id = $2 and membership_id = $3 and at = $4 and state = $5";
  await query(db, `delete from muster.write_backs where ${row}`, [orgId, workosUserId, membershipId, at, state]);
}

/** Replaces an address in the decisions of one circle, whose keys are `keys`. */
export async function readdressDecisions(db: Db, orgId: string, keys: string[], from: string, to: string) {
  const theirs = and(eq(decisions.orgId, orgId), among(decisions.subject, keys), eq(decisions.address, from));
  await db.update(decisions).set({ address: to }).where(theirs);
}

// Searches for whom decisions are about. Each takes the organization, the last key so far and a limit.

/** Also takes a team. */
export const DECIDED_IN_TEAM = `
  select distinct subject as key from muster.decisions
  where team_id = $4 and org_id = $1 and subject > $2 order by subject limit $3`;

export const ADMITTED_BY_HAND = `
  select distinct subject as key from muster.decisions
  where org_id = $1 and subject > $2 and subject = id order by subject limit $3`;
