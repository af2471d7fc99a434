import { eventRoutes } from "./admin/events.ts";
import { adminOrgRoutes } from "./admin/orgs.ts";
import { accessRoutes } from "./org/access.ts";
import { auditRoutes } from "./org/audit.ts";
import { directoryRoutes } from "./org/directory.ts";
import { inviteRoutes } from "./org/invites.ts";
import { keyRoutes } from "./org/keys.ts";
import { memberRoutes } from "./org/members.ts";
import { organizationRoutes } from "./org/organization.ts";
import { projectRoutes } from "./org/projects.ts";
import { syncRoutes } from "./org/sync.ts";
import { teamRoutes } from "./org/teams.ts";

export const ROUTES = [
  ...organizationRoutes,
  ...memberRoutes,
  ...inviteRoutes,
  ...teamRoutes,
  ...projectRoutes,
  ...directoryRoutes,
  ...accessRoutes,
  ...auditRoutes,
  ...keyRoutes,
  ...syncRoutes,
  ...adminOrgRoutes,
  ...eventRoutes,
];
