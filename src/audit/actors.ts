import { z } from "zod";
import { parseBody } from "./body.ts";

const acted = z.object({
  actor: z.object({ type: z.string(), id: z.string().nullable(), madeBy: z.string().optional() }),
});

type Acted = z.infer<typeof acted>;

/** Who acted, by the body of a stored record. */
export const originOf = (body: string): Acted => acted.parse(parseBody(body));

/** The member who acted, or whose key did. */
export const memberIn = ({ actor }: Acted) => (actor.type === "user" ? actor.id : (actor.madeBy ?? null));
