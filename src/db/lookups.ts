import { lookupBy } from "./bulk.ts";
import { erasures } from "./schema/erasures.ts";
import { circles, directoryGroups, facts } from "./schema/facts.ts";
import { invites, members } from "./schema/members.ts";
import { teamMembers, teams } from "./schema/teams.ts";

export const factsBySubject = lookupBy(facts, facts.subject);
export const circlesByKey = lookupBy(circles, circles.key);
export const erasuresByKey = lookupBy(erasures, erasures.key);
export const groupsById = lookupBy(directoryGroups, directoryGroups.id);
export const membersById = lookupBy(members, members.id);
export const invitesByWorkOSId = lookupBy(invites, invites.workosInvitationId);
export const teamsById = lookupBy(teams, teams.id);
export const placesByUser = lookupBy(teamMembers, teamMembers.userId);
