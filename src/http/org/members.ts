import { getMember, listMembers, memberFilter, memberView } from "../../org/members.ts";
import { listOf, orgRoute } from "../route.ts";

export const memberRoutes = [
  orgRoute("GET /members", "member.view", {
    summary: "List members by address",
    query: memberFilter,
    answer: listOf(memberView),
    handle: ({ services, caller, query }) => listMembers(services.db, caller.orgId, query),
  }),
  orgRoute("GET /members/:userId", "member.view", {
    summary: "Get a member",
    answer: memberView,
    handle: ({ services, caller, params }) => getMember(services.db, caller.orgId, params.userId),
  }),
];
