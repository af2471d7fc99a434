import { Problem } from "../problem.ts";
import type { Services } from "../services.ts";
import type { Caller } from "./caller.ts";
import { type Action, reachOf } from "./roles.ts";

export async function authorize(_services: Services, caller: Caller, action: Action): Promise<void> {
  if (reachOf(caller.role, action) === "all") return;
  throw new Problem(403, "forbidden", `The role ${caller.role} does not allow ${action}.`);
}
