import { z } from "zod";
import { deleteOrg, getOrg, orgChanges, orgView, updateOrgSettings } from "../../admin/orgs/orgs.ts";
import { createPortalLink, portalRequest } from "../../admin/orgs/portal.ts";
import { orgRoute } from "../route.ts";

export const organizationRoutes = [
  orgRoute("GET /", "org.view", {
    summary: "Get the organization",
    answer: orgView,
    handle: ({ services, caller }) => getOrg(services.db, caller.orgId),
  }),
  orgRoute("PATCH /", "org.update", {
    summary: "Change its name, default workflow template or brake",
    body: orgChanges,
    answer: orgView,
    handle: ({ services, caller, body }) => updateOrgSettings(services, caller, body),
  }),
  orgRoute("DELETE /", "org.delete", {
    summary: "Delete the organization. Only the operator can restore it",
    handle: ({ services, caller }) => deleteOrg(services, caller),
  }),
  orgRoute("POST /portal-link", "directory.manage", {
    summary: "Get a link to WorkOS's Admin Portal",
    body: portalRequest,
    answer: z.object({ link: z.string() }),
    status: 201,
    handle: ({ services, caller, body }) => createPortalLink(services, caller, body),
  }),
];
