import { type SQL, sql } from "drizzle-orm";
import { PgDialect } from "drizzle-orm/pg-core";
import { coalesce } from "../db/coalesce.ts";
import { type Db, STEADY } from "../db/connect.ts";
import { memberIdOf, signInsFrom } from "../db/members.ts";
import { perDb } from "../db/per-db.ts";
import { actions } from "../db/schema/actions.ts";
import { directoryGroups } from "../db/schema/facts.ts";
import { type Member, members } from "../db/schema/members.ts";
import { orgs } from "../db/schema/orgs.ts";
import { projects, type TeamMember, teamMembers, teams } from "../db/schema/teams.ts";
import type { OwnAction } from "../rules/roles.ts";

/** All that a decision needs to know about a member. */
export interface Subject extends Pick<Member, "orgId" | "email" | "role" | "status"> {
  userId: string;
  /** The name of the group that their role comes from, if one does. */
  roleGroup: string | null;
  teams: Record<string, TeamMember["source"]>;
  policyVersion: number;
  /** If they were asked for by a WorkOS user, when it became theirs. */
  signInsFrom: number;
}

export interface TeamFacts {
  deleted: boolean;
  teamId: string;
  teamName: string;
  /** The name of the group that manages the team, if one does. */
  teamGroup: string | null;
}

export interface ProjectFacts extends TeamFacts {
  id: string;
  slug: string;
  name: string;
}

export interface Ask {
  orgId: string;
  /** Ours or WorkOS's. */
  userId: string;
  /** An id or a slug. */
  project?: string | undefined;
  /** An id or a slug. */
  team?: string | undefined;
  /** The name of one of the application's own. */
  action?: string | undefined;
}

export type Answer = {
  subject: Subject | null;
  project: ProjectFacts | null;
  team: TeamFacts | null;
  action: OwnAction | null;
};

/** Tries to learn of a WorkOS user who is no member yet. Returns whether it is worth looking again. */
export type Welcome = (workosUserId: string, orgId: string) => Promise<boolean>;

const groupName = (orgId: SQL, id: SQL) =>
  sql`(select name from ${directoryGroups} grp where grp.org_id = ${orgId} and grp.id = ${id})`;

const TEAM_COLUMNS = sql`team.id as "teamId", team.name as "teamName",
  ${groupName(sql`team.org_id`, sql`team.directory_group_id`)} as "teamGroup"`;

/** Completed by a `where` on `project`. */
export const SELECT_PROJECT_FACTS = sql`
  select project.id, project.slug, project.name, project.deleted_at is not null as deleted, ${TEAM_COLUMNS}
  from ${projects} project join ${teams} team on team.id = project.team_id`;

/** For a query in which `members` is called `member`: their rows of `team_members`. */
export const LIVE_PLACES = sql`${teamMembers} place
  where place.user_id = member.id and (select deleted_at is null from ${teams} where id = place.team_id)`;

/** The deletion of a team or an organization reaches its members in slices, so this goes by the deletion itself. */
const ANSWERS = sql`
    select
      (select to_json(subject) from (
        select member.id as "userId", member.org_id as "orgId", member.email, member.role,
          case when org.deleted_at is null then member.status else 'removed' end as status,
          ${groupName(sql`member.org_id`, sql`member.role_group_id`)} as "roleGroup",
          coalesce((select json_object_agg(team_id, source) from ${LIVE_PLACES}), '{}') as teams,
          org.policy_version as "policyVersion", ${signInsFrom(sql`ask.user_id`)} as "signInsFrom"
        from ${members} member join ${orgs} org on org.id = member.org_id
        where member.id = ${memberIdOf(sql`ask.org_id`, sql`ask.user_id`)}
      ) subject) as subject,
      (select to_json(found) from (
        ${SELECT_PROJECT_FACTS}
        where project.org_id = ask.org_id
          and (project.id = ask.project or (project.slug = ask.project and project.deleted_at is null))
      ) found) as project,
      (select to_json(found) from (
        select team.deleted_at is not null as deleted, ${TEAM_COLUMNS} from ${teams} team
        where ask.team is not null and team.org_id is not distinct from ask.org_id and team.id = coalesce(
          (select id from ${teams} where org_id = ask.org_id and slug = ask.team and deleted_at is null), ask.team)
      ) found) as team,
      (select to_json(own) from ${actions} own where own.name = ask.action) as action`;

// Rendered once, since that takes about as long as running it.
const SELECT_ANSWERS = sql.raw(STEADY + new PgDialect().sqlToQuery(ANSWERS).sql);

const answerAll = (db: Db, asks: Ask[]) =>
  db.execute<Answer>(sql`${SELECT_ANSWERS}
    from rows from (json_to_recordset(${JSON.stringify(asks)}::json)
        as ("orgId" text, "userId" text, project text, team text, action text))
      with ordinality as ask(org_id, user_id, project, team, action, position)
    order by ask.position`);

const shared = perDb((db) =>
  coalesce<Ask[], Answer[]>(
    async (batches) => {
      const answers = [...(await answerAll(db, batches.flat()))];
      return batches.map((asks) => answers.splice(0, asks.length));
    },
    { weigh: (asks) => asks.length },
  ),
);

/** One statement, so one snapshot. Nothing is cached: questions that arrive together share the query instead. */
export async function lookUpAll(db: Db, asks: Ask[], welcome?: Welcome): Promise<Answer[]> {
  const answers = await shared(db)(asks);
  const strangers = asks.filter((_, index) => !answers[index]?.subject);
  if (!welcome || strangers.length === 0) return answers;
  const welcomed = await Promise.all(strangers.map(({ userId, orgId }) => welcome(userId, orgId)));
  return welcomed.includes(true) ? shared(db)(asks) : answers;
}

export const lookUp = async (db: Db, ask: Ask, welcome?: Welcome) => (await lookUpAll(db, [ask], welcome))[0] as Answer;
