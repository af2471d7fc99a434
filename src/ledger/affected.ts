import { chunks, unique } from "../collections.ts";
import { query } from "../db/connect.ts";
import type { OrgTx } from "../db/org-transaction.ts";
import { walk } from "../db/paging.ts";
import type { InHand } from "./load.ts";

const PEOPLE_AT_A_TIME = 1000;

/** Whose access may have changed. */
export interface Affected {
  /** Ids of members or sources. */
  keys?: string[];
  inHand?: InHand;
  /** Everyone the directory has in these groups. */
  groupIds?: string[];
  /** Everyone an admin has added to or removed from these teams. */
  teamIds?: string[];
  /** Every member, and every directory user. */
  everyone?: boolean;
}

// Each takes the organization, the last key so far and a limit.
const IN_GROUP = `
  select subject as key from muster.facts
  where kind = 'pair' and id = $4 and org_id = $1 and subject > $2 order by subject limit $3`;
const DECIDED_IN_TEAM = `
  select user_id as key from muster.team_decisions
  where team_id = $4 and org_id = $1 and user_id > $2 order by user_id limit $3`;
const WITH_FACTS = `
  select subject as key from muster.facts
  where org_id = $1 and subject > $2 and kind <> 'pair' order by subject limit $3`;
const ADMITTED_BY_HAND = `
  select id as key from muster.members where org_id = $1 and id > $2 and decisions ? 'admission' order by id limit $3`;

/** Their keys, a bounded number at a time, however large the groups are. */
export async function* keysOfAffected({ tx, org }: OrgTx, affected: Affected): AsyncGenerator<string[]> {
  const { keys = [], groupIds = [], teamIds = [], everyone = false } = affected;
  const searches: [text: string, ...values: string[]][] = everyone
    ? [[WITH_FACTS], [ADMITTED_BY_HAND]]
    : [
        ...unique(groupIds).map((id): [string, string] => [IN_GROUP, id]),
        ...unique(teamIds).map((id): [string, string] => [DECIDED_IN_TEAM, id]),
      ];

  // Small groups are gathered, so that a hundred of them cost one pass and not a hundred.
  const gathered = new Set(everyone ? [] : keys);
  for (const [text, ...values] of searches) {
    const pages = walk<{ key: string }>((last, limit) => query(tx, text, [org.id, last?.key ?? "", limit, ...values]));
    for await (const page of pages) {
      for (const { key } of page) gathered.add(key);
      if (gathered.size < PEOPLE_AT_A_TIME) continue;
      yield* chunks([...gathered], PEOPLE_AT_A_TIME);
      gathered.clear();
    }
  }
  yield* chunks([...gathered], PEOPLE_AT_A_TIME);
}
