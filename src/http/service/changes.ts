import { z } from "zod";
import { feedRecordView, feedRequest, readFeed } from "../../audit/feed.ts";
import { listOf, serviceRoute } from "../route.ts";

export const changeRoutes = [
  serviceRoute("GET /changes", "audit.view", {
    summary: "Follow the changes of every organization",
    query: feedRequest,
    answer: listOf(feedRecordView).extend({
      resumeCursor: z.string().describe("Never null. Keep it, and ask with it later for whatever has happened since."),
    }),
    handle: ({ services, query }) => readFeed(services.db, query),
  }),
];
