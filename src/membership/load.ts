import { and, eq } from "drizzle-orm";
import { byId, unique } from "../collections.ts";
import { among, ownedBy } from "../db/bulk.ts";
import type { Db } from "../db/connect.ts";
import { directoryGroups } from "../db/schema/facts.ts";
import { members } from "../db/schema/members.ts";
import type { Org } from "../db/schema/orgs.ts";
import { type TeamMember, teamDecisions, teamMembers, teams } from "../db/schema/teams.ts";
import { deletedDirectories } from "../sync/directories.ts";
import { factsAbout } from "../sync/facts.ts";
import { ofKind } from "../workos/facts.ts";
import { isAddressKey, widen } from "./circles.ts";
import type { Knowledge } from "./derive.ts";

export interface Loaded extends Knowledge {
  places: TeamMember[];
  circleOf: Map<string, string>;
}

const ifAny = <T>(ids: string[], query: PromiseLike<T[]>) => (ids.length > 0 ? query : []);

/** Loads the circles of `keys`, which are ids of members or sources. */
export async function load(db: Db, org: Pick<Org, "id" | "deletedAt">, keys: string[]): Promise<Loaded> {
  const circleOf = await widen(db, org.id, keys);
  const ids = [...circleOf.keys()].filter((key) => !isAddressKey(key));
  // WorkOS's user ids begin like ours. Looking for one of them among members does no harm.
  const userIds = ids.filter((id) => id.startsWith("user_"));
  const [facts, directoryDeletedAt, storedMembers, places, decisions] = await Promise.all([
    factsAbout(db, org.id, ids),
    deletedDirectories(db, org.id),
    ifAny(
      userIds,
      db
        .select()
        .from(members)
        .where(and(ownedBy(members.orgId, org.id), among(members.id, userIds))),
    ),
    ifAny(
      userIds,
      db
        .select()
        .from(teamMembers)
        .where(and(eq(teamMembers.orgId, org.id), among(teamMembers.userId, userIds))),
    ),
    ifAny(
      userIds,
      db
        .select()
        .from(teamDecisions)
        .where(and(eq(teamDecisions.orgId, org.id), among(teamDecisions.userId, userIds))),
    ),
  ]);

  const groupIds = unique(ofKind(facts, "pair").map((pair) => pair.id));
  const groups = await ifAny(
    groupIds,
    db
      .select()
      .from(directoryGroups)
      .where(and(eq(directoryGroups.orgId, org.id), among(directoryGroups.id, groupIds))),
  );
  const teamIds = unique([...groups, ...places, ...decisions].map(({ teamId }) => teamId));
  const storedTeams = await ifAny(
    teamIds,
    db
      .select()
      .from(teams)
      .where(and(ownedBy(teams.orgId, org.id), among(teams.id, teamIds))),
  );
  return {
    orgDeleted: org.deletedAt !== null,
    directoryDeletedAt,
    facts,
    members: storedMembers,
    teamDecisions: decisions,
    groups: byId(groups),
    teams: byId(storedTeams),
    places,
    circleOf,
  };
}
