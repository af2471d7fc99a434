import { sql } from "drizzle-orm";
import { record } from "../audit/chain.ts";
import { insertRows, upsertRows } from "../db/bulk.ts";
import type { OrgTx } from "../db/org-transaction.ts";
import { circles } from "../db/schema/facts.ts";
import { inbox } from "../db/schema/inbox.ts";
import { members } from "../db/schema/members.ts";
import { teamMembers, teams } from "../db/schema/teams.ts";
import { owedRow } from "../inbox/store.ts";
import type { Plan } from "./plan.ts";

/** Writes a plan with its audit records, and with the calls to WorkOS that it makes necessary. */
export async function apply(scope: OrgTx, plan: Plan, circleOf: ReadonlyMap<string, string>): Promise<void> {
  const { tx, org } = scope;
  const memberKeys = plan.newMembers.map(({ id, sourceIds: [sourceId = ""] }) => ({
    key: id,
    orgId: org.id,
    circle: circleOf.get(sourceId) ?? id,
  }));
  await Promise.all([
    insertRows(tx, members, plan.newMembers),
    insertRows(tx, circles, memberKeys),
    upsertRows(tx, members, [members.id], plan.changedMembers),
    insertRows(tx, teamMembers, plan.joins),
    upsertRows(tx, teamMembers, [teamMembers.userId, teamMembers.teamId], plan.changedPlaces),
    deletePlaces(scope, plan),
    recountTeams(scope, plan),
    record(scope, plan.entries),
    scope.writeBack && oweWriteBacks(scope, plan),
  ]);
}

async function deletePlaces({ tx, org }: OrgTx, { leaves }: Plan): Promise<void> {
  if (leaves.length === 0) return;
  await tx.execute(sql`
    delete from ${teamMembers} place
    using jsonb_to_recordset(${JSON.stringify(leaves)}::jsonb) as gone("userId" text, "teamId" text)
    where place.org_id = ${org.id} and place.user_id = gone."userId" and place.team_id = gone."teamId"`);
}

async function recountTeams({ tx, org }: OrgTx, { joins, leaves }: Plan): Promise<void> {
  const change: Record<string, number> = {};
  for (const { teamId } of joins) change[teamId] = (change[teamId] ?? 0) + 1;
  for (const { teamId } of leaves) change[teamId] = (change[teamId] ?? 0) - 1;
  if (joins.length + leaves.length === 0) return;
  await tx.execute(sql`
    update ${teams} team set member_count = member_count + change.value::int
    from jsonb_each_text(${JSON.stringify(change)}::jsonb) as change
    where team.org_id = ${org.id} and team.id = change.key`);
}

async function oweWriteBacks({ tx, org, wake }: OrgTx, { writeBacks }: Plan): Promise<void> {
  const rows = writeBacks.map(({ key, lostAt }) =>
    owedRow("write-back", org.id, { key, lostAt: lostAt ?? Date.now() }),
  );
  await insertRows(tx, inbox, rows);
  if (rows.length > 0) wake.add("write-back");
}
