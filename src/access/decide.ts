import { z } from "zod";
import { type Action, ROLES, reachOf } from "../rules/roles.ts";
import { objectionTo, type PolicySet, type Question } from "./evaluate.ts";
import type { Subject } from "./subjects.ts";

export const decisionView = z
  .object({
    allowed: z.boolean(),
    reason: z.string().describe("For people. Branch on `decidedBy`."),
    decidedBy: z.enum(["status", "project", "role", "team", "policy", "policy_error"]),
    userId: z.string(),
    role: z.enum(ROLES),
    teamId: z.string().nullable(),
    policyId: z.string().nullable(),
  })
  .meta({ id: "Decision" });

export type Decision = z.infer<typeof decisionView>;

export const isProjectAction = (action: Action) => action.startsWith("project.") || action === "workflow.run";

/** Otherwise one careless `forbid` would be there for good. */
const isBeyondPolicies = ({ role }: Subject, action: Action) => role === "owner" && action.startsWith("policy.");

const throughGroup = (name: string | null) => (name === null ? "" : ` through directory group ${name}`);

/** The role table must allow it first. Policies can then only take away. */
export function decide(subject: Subject, question: Question, policies: PolicySet): Decision {
  const byRole = decideByRole(subject, question);
  return (byRole.allowed && overruled(subject, question, policies)) || byRole;
}

/** The denial, if a policy forbids what the role allows. */
export function overruled(subject: Subject, question: Question, policies: PolicySet): Decision | null {
  const objection = isBeyondPolicies(subject, question.action) ? null : objectionTo(subject, question, policies);
  if (!objection) return null;
  const { policy, error } = objection;
  const which = policy ? `policy ${policy.name}` : "the policies";
  const reason = error === null ? `forbidden by ${which}` : `denied because ${which} could not be evaluated: ${error}`;
  return {
    ...decision(subject, false, error === null ? "policy" : "policy_error", reason),
    policyId: policy?.id ?? null,
  };
}

function decision(
  { userId, role }: Subject,
  allowed: boolean,
  decidedBy: Decision["decidedBy"],
  reason: string,
): Decision {
  return { allowed, reason, decidedBy, userId, role, teamId: null, policyId: null };
}

function decideByRole(subject: Subject, { action, project }: Question): Decision {
  if (subject.status !== "active") return decision(subject, false, "status", `${subject.status}, so has no access`);
  if (project?.deleted) return decision(subject, false, "project", `project ${project.slug} has been deleted`);

  const who = `${subject.role}${throughGroup(subject.roleGroup)}`;
  const reach = reachOf(subject.role, action);
  if (!reach) return decision(subject, false, "role", `${who}, and that role does not allow ${action}`);
  if (reach === "all") return decision(subject, true, "role", `${who}, and that role allows ${action}`);

  if (!project) {
    return isProjectAction(action)
      ? decision(
          subject,
          false,
          "role",
          `${who}, so may ${action} only in their own teams' projects, and none was named`,
        )
      : decision(subject, true, "role", `${who}, and that role allows ${action} for themselves and their own teams`);
  }
  const source = subject.teams[project.teamId];
  const team = `team ${project.teamName}`;
  const reason = source
    ? `${who}, in ${team}${source === "directory" ? throughGroup(project.teamGroup) : " as added by hand"}`
    : `${who}, and not in ${team}`;
  return { ...decision(subject, source !== undefined, "team", reason), teamId: project.teamId };
}
