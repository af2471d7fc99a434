import { z } from "zod";
import type { WorkOSClient } from "./client.ts";
import { ID, membershipFact, organizationFact, wireMembership } from "./objects.ts";
import { stampOf } from "./reads.ts";
import { pages } from "./requests.ts";

const wireMembershipInOrg = wireMembership.extend({
  organization_id: z.string().regex(ID),
  organization_name: z.unknown().optional(),
});

/** The first page of a user's active memberships, in one organization or in all. Each is dated by its last change. */
export async function activeMembershipsOf(client: WorkOSClient, userId: string, onlyOrgId: string | undefined) {
  const options = { doing: `listing the memberships of ${userId}`, patience: "once" } as const;
  const query = { user_id: userId, organization_id: onlyOrgId, statuses: "active" };
  const listing = pages(client, options, "/user_management/organization_memberships", wireMembershipInOrg, query);
  const { value } = await listing.next();
  return (value ?? []).map((wire) => {
    const [orgId, stamp] = [wire.organization_id, stampOf(wire)];
    const orgName = organizationFact({ id: orgId, name: wire.organization_name }, stamp).history[0]?.name;
    return { orgId, orgName: orgName ?? orgId, changedAt: stamp.at, fact: membershipFact(wire, stamp) };
  });
}
