// Searches for whom decisions are about. Each takes the organization, the last key so far and a limit.

/** Also takes a team. */
export const DECIDED_IN_TEAM = `
  select user_id as key from muster.team_decisions
  where team_id = $4 and org_id = $1 and user_id > $2 order by user_id limit $3`;

export const ADMITTED_BY_HAND = `
  select id as key from muster.members where org_id = $1 and id > $2 and decisions ? 'admission' order by id limit $3`;
