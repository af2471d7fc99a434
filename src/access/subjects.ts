import { type SQL, sql } from "drizzle-orm";
import { coalesce } from "../db/coalesce.ts";
import { type Db, HOT } from "../db/connect.ts";
import { perDb } from "../db/per-db.ts";
import { directoryGroups } from "../db/schema/facts.ts";
import { type Member, members } from "../db/schema/members.ts";
import { orgs } from "../db/schema/orgs.ts";
import { projects, type TeamMember, teamMembers, teams } from "../db/schema/teams.ts";

/** All that a decision needs to know about a member. */
export interface Subject extends Pick<Member, "orgId" | "email" | "role" | "status"> {
  userId: string;
  /** The name of the group that their role comes from, if one does. */
  roleGroup: string | null;
  teams: Record<string, TeamMember["source"]>;
  policyVersion: number;
}

export interface ProjectFacts {
  id: string;
  slug: string;
  name: string;
  deleted: boolean;
  teamId: string;
  teamName: string;
  /** The name of the group that manages the team, if one does. */
  teamGroup: string | null;
}

export interface Ask {
  orgId: string;
  /** Ours or WorkOS's. */
  userId: string;
  /** An id or a slug. */
  project?: string | undefined;
}

interface Answer {
  subject: Subject | null;
  project: ProjectFacts | null;
}

const groupName = (orgId: SQL, id: SQL) =>
  sql`(select name from ${directoryGroups} grp where grp.org_id = ${orgId} and grp.id = ${id})`;

/** Completed by a `where` on `project`. */
export const SELECT_PROJECT_FACTS = sql`
  select project.id, project.slug, project.name, project.deleted_at is not null as deleted, team.id as "teamId",
    team.name as "teamName", ${groupName(sql`team.org_id`, sql`team.directory_group_id`)} as "teamGroup"
  from ${projects} project join ${teams} team on team.id = project.team_id`;

const answerAll = (db: Db) => async (asks: Ask[]) => {
  const rows = await db.execute<{ subject: Subject | null; project: ProjectFacts | null }>(sql`${sql.raw(HOT)}
    select
      (select to_json(subject) from (
        select member.id as "userId", member.org_id as "orgId", member.email, member.role, member.status,
          ${groupName(sql`member.org_id`, sql`member.role_group_id`)} as "roleGroup",
          coalesce((select json_object_agg(team_id, source) from ${teamMembers} where user_id = member.id), '{}') as teams,
          (select policy_version from ${orgs} where id = member.org_id) as "policyVersion"
        from ${members} member
        where (member.id = ask.user_id or member.workos_user_id = ask.user_id) and member.org_id is not distinct from ask.org_id
        order by member.status = 'active' desc limit 1
      ) subject) as subject,
      (select to_json(found) from (
        ${SELECT_PROJECT_FACTS}
        where project.org_id = ask.org_id
          and (project.id = ask.project or (project.slug = ask.project and project.deleted_at is null))
      ) found) as project
    from rows from (json_to_recordset(${JSON.stringify(asks)}::json) as ("orgId" text, "userId" text, project text))
      with ordinality as ask(org_id, user_id, project, position)
    order by ask.position`);
  return [...rows];
};

const shared = perDb((db) => coalesce<Ask, Answer>(answerAll(db)));

/** One statement, so one snapshot. Nothing is cached: questions that arrive together share the query instead. */
export const lookUp = (db: Db, ask: Ask): Promise<Answer> => shared(db)(ask);
