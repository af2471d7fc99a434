import type { DirectoryGroup, Team, TeamDecision, TeamMember } from "./teams.ts";

export type Place = Pick<TeamMember, "teamId" | "source" | "pinned">;

/** `groups` are the person's, each with the time they were added. Additions up to `voidedAt` are void. */
export function deriveTeams(
  groups: { group: DirectoryGroup; at: number }[],
  decisions: TeamDecision[],
  voidedAt: number,
  teams: ReadonlyMap<string, Team>,
): Place[] {
  const places = new Map<string, Place>();
  const hasLapsed = (teamId: string, at: number) => at < (teams.get(teamId)?.reassertedAt?.getTime() ?? 0);

  for (const { group, at } of groups) {
    const { teamId } = group;
    const endedAt = group.endedAt?.getTime() ?? 0;
    if (group.state === "live") {
      places.set(teamId, { teamId, source: "directory", pinned: false });
    } else if (at <= endedAt && !hasLapsed(teamId, endedAt) && !places.has(teamId)) {
      // A team that outlives its group keeps its people, as if they had been added by hand when the group ended.
      places.set(teamId, { teamId, source: "manual", pinned: false });
    }
  }

  for (const { teamId, decision, at } of decisions) {
    const pinned = decision === "pin";
    if (!pinned && hasLapsed(teamId, at.getTime())) continue;
    if (decision === "remove") places.delete(teamId);
    else if (at.getTime() > voidedAt)
      places.set(teamId, { teamId, source: places.get(teamId)?.source ?? "manual", pinned });
  }

  return [...places.values()].filter(({ teamId }) => teams.get(teamId)?.deletedAt === null);
}
