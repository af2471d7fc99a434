import { z } from "zod";
import { isKnownUser, listMemberships, membershipView } from "../../admin/members/memberships.ts";
import { paging } from "../../inputs.ts";
import { welcomerOf } from "../../sync/newcomers.ts";
import { listOf, serviceRoute } from "../route.ts";

export const membershipRoutes = [
  serviceRoute("GET /users/:workosUserId/memberships", "member.view", {
    summary: "List the organizations in which a WorkOS user is an active member",
    query: z.object(paging),
    answer: listOf(membershipView),
    async handle({ services, params: { workosUserId }, query }) {
      if (!(await isKnownUser(services.db, workosUserId))) await welcomerOf(services)(workosUserId);
      return listMemberships(services.db, workosUserId, query);
    },
  }),
];
