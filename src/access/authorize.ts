import type { Db } from "../db/connect.ts";
import { Problem } from "../problem.ts";
import { type Action, isProjectAction, reachOf } from "../rules/roles.ts";
import { type Caller, personBehind } from "./caller.ts";
import { overruled } from "./decide.ts";
import { policiesOf } from "./evaluate.ts";
import type { ProjectFacts } from "./subjects.ts";

export const forbidden = (why: string, details?: Problem["details"]) => new Problem(403, "forbidden", why, details);

/** By the role table alone. */
export const mayByRole = ({ role }: Caller, action: Action) => reachOf(role, action) !== undefined;

/**
 * Guards every route and page. An action on projects is put to the policies later, by `authorizeProject`, once it
 * is known which project it is about.
 */
export async function authorize(db: Db, caller: Caller, action: Action): Promise<void> {
  if (!mayByRole(caller, action)) throw forbidden(`The role ${caller.role} does not allow ${action}.`);
  if (!isProjectAction(action)) await authorizeProject(db, caller, action, undefined);
}

export async function authorizeProject(db: Db, caller: Caller, action: Action, project: ProjectFacts | undefined) {
  const denial = await policyDenial(db, caller, action, project);
  if (!denial) return;
  const what = project ? `${action} on project ${project.slug}` : action;
  throw new Problem(403, "forbidden_by_policy", `${what} is ${denial.reason}.`, { policyId: denial.policyId });
}

/** Policies are about people, so they bind members and the keys that members make, and no other caller. */
export async function policyDenial(db: Db, caller: Caller, action: Action, project: ProjectFacts | undefined) {
  const person = personBehind(caller);
  return person ? overruled(person, { action, project }, await policiesOf(db, person)) : null;
}

/** What `authorize` would allow, for a page that shows each of its parts only to those who may see it. */
export async function abilitiesOf(db: Db, caller: Caller): Promise<(action: Action) => boolean> {
  const person = personBehind(caller);
  const policies = person ? await policiesOf(db, person) : [];
  return (action) =>
    mayByRole(caller, action) && (!person || isProjectAction(action) || !overruled(person, { action }, policies));
}

/** A plain member may ask only about themselves. Whether the other exists is not theirs to learn. */
export function requireSelfOrReach(caller: Caller, action: Action, userId: string): void {
  if (reachOf(caller.role, action) === "all") return;
  if (userId === caller.subject?.userId || userId === caller.workosUserId) return;
  throw forbidden(`The role ${caller.role} may ask only about themselves.`);
}
