import { getOrg, orgView } from "../../org/orgs.ts";
import { orgRoute } from "../route.ts";

export const organizationRoutes = [
  orgRoute("GET /", "org.view", {
    summary: "Get the organization",
    answer: orgView,
    handle: ({ services, caller }) => getOrg(services.db, caller.orgId),
  }),
];
