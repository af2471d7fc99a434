import { eraseMember } from "../../admin/members/erase.ts";
import { orgRoute } from "../route.ts";

export const erasureRoutes = [
  orgRoute("POST /members/:userId/erase", "member.remove", {
    summary: "Erase a removed member's name and addresses, for good",
    handle: ({ services, caller, params }) => eraseMember(services, caller, params.userId),
  }),
];
