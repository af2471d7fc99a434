import { boolean, text } from "drizzle-orm/pg-core";
import { instant, key, muster } from "../columns.ts";

/** A sign-in to the console. It has either `keyHash` or `operatorProof`, and is good only while that is. */
export const sessions = muster.table("sessions", {
  hash: key("hash").primaryKey(),
  keyHash: text("key_hash"),
  operatorProof: text("operator_proof"),
  /** Not a session but a link that starts one. Only the demo makes these. */
  isTicket: boolean("is_ticket").notNull().default(false),
  expiresAt: instant("expires_at").notNull(),
});
