import type { CedarValueJson, EntityJson } from "@cedar-policy/cedar-wasm/nodejs";
import { and, eq, isNull } from "drizzle-orm";
import type { Db } from "../db/connect.ts";
import { perDb } from "../db/per-db.ts";
import { policies } from "../db/schema/policies.ts";
import { type AnyAction, nameOf } from "../rules/roles.ts";
import { type Engine, withCedar } from "./cedar.ts";
import type { ProjectFacts, Subject, TeamFacts } from "./subjects.ts";
import { type Sight, sightOf, verdictStore } from "./verdicts.ts";

export type Attributes = Record<string, CedarValueJson>;

export interface Question {
  action: AnyAction;
  project?: ProjectFacts | undefined;
  team?: TeamFacts | undefined;
  resource?: { type: string; id: string; attrs?: Attributes | undefined } | undefined;
  context?: Attributes | undefined;
}

/** One organization's policies. No other organization's are ever in the same set. */
export type PolicySet = { id: string; name: string; source: string }[];

export interface Objection {
  policy: { id: string; name: string } | null;
  /** Set if it could not be evaluated, which denies just as a match does. */
  error: string | null;
}

const caches = perDb(() => new Map<string, { version: number; policies: Promise<PolicySet> }>());

/** `policyVersion` was read for this very request, so the set is never older than the last commit. */
export function policiesOf(db: Db, { orgId, policyVersion }: Subject): Promise<PolicySet> | PolicySet {
  if (policyVersion === 0) return [];
  const cache = caches(db);
  const cached = cache.get(orgId);
  if (cached?.version === policyVersion) return cached.policies;
  const loading = db
    .select({ id: policies.id, name: policies.name, source: policies.source })
    .from(policies)
    .where(and(eq(policies.orgId, orgId), isNull(policies.deletedAt)))
    .execute();
  cache.set(orgId, { version: policyVersion, policies: loading });
  loading.catch(() => cache.delete(orgId));
  return loading;
}

const studied = new WeakMap<PolicySet, Sight & { serial: number }>();
let setsStudied = 0;

/** Whether these policies could tell which teams a member is in. Until Cedar has parsed them, they could. */
export const seesTeams = (set: PolicySet) => set.length > 0 && (studied.get(set)?.teams ?? true);

function preparse({ cedar, parsed }: Engine, orgId: string, set: PolicySet): void {
  if (parsed.get(orgId) === set) return;
  // The role table has already said yes, so all that is left to Cedar is to say no.
  const staticPolicies: Record<string, string> = { role: "permit(principal, action, resource);" };
  for (const { id, source } of set) {
    const parts = cedar.policySetTextToParts(source);
    if (parts.type === "failure") throw new Error(`${id} does not parse`);
    for (const [index, part] of parts.policies.entries()) staticPolicies[`${id} ${index}`] = part;
  }
  if (cedar.preparsePolicySet(orgId, { staticPolicies }).type === "failure")
    throw new Error("The policies do not parse");
  parsed.set(orgId, set);
  const forms = Object.values(staticPolicies).map((policy) => cedar.policyToJson(policy));
  if (forms.every(({ type }) => type === "success")) studied.set(set, { ...sightOf(forms), serial: ++setsStudied });
}

const teamUid = (id: string) => ({ type: "Team", id });

/** The narrowest thing of Muster's that the question names. */
function containerOf({ orgId }: Subject, { project, team }: Question): EntityJson {
  if (!project)
    return { uid: team ? teamUid(team.teamId) : { type: "Organization", id: orgId }, attrs: {}, parents: [] };
  return {
    uid: { type: "Project", id: project.id },
    attrs: { slug: project.slug },
    parents: [teamUid(project.teamId)],
  };
}

function entitiesOf(subject: Subject, question: Question) {
  const { resource } = question;
  const user: EntityJson = {
    uid: { type: "User", id: subject.userId },
    attrs: { role: subject.role, email: subject.email ?? "" },
    parents: Object.keys(subject.teams).map(teamUid),
  };
  const container = containerOf(subject, question);
  const target = resource && {
    uid: { type: resource.type, id: resource.id },
    attrs: resource.attrs ?? {},
    parents: [container.uid],
  };
  return {
    principal: user.uid,
    resource: (target ?? container).uid,
    entities: target ? [user, container, target] : [user, container],
  };
}

// An error's text may name the member.
const remembered = verdictStore<Objection | null>((objection) => objection === null || objection.error === null);

/** What the policies have against it, if anything. */
export function objectionTo(subject: Subject, question: Question, set: PolicySet): Objection | null {
  if (set.length === 0) return null;
  const sight = studied.get(set);
  if (!sight) return askCedar(subject, question, set);
  const { role, userId, email, teams } = subject;
  const member = [role, sight.id && userId, sight.email && email, sight.teams && Object.keys(teams)];
  const { action, resource, context } = question;
  return remembered([sight.serial, member, nameOf(action), containerOf(subject, question), resource, context], () =>
    askCedar(subject, question, set),
  );
}

function askCedar(subject: Subject, question: Question, set: PolicySet): Objection | null {
  const answer = withCedar((engine) => {
    preparse(engine, subject.orgId, set);
    return engine.cedar.statefulIsAuthorized({
      ...entitiesOf(subject, question),
      action: { type: "Action", id: nameOf(question.action) },
      context: question.context ?? {},
      preparsedPolicySetId: subject.orgId,
    });
  });
  if (answer?.type !== "success")
    return { policy: null, error: answer?.errors[0]?.message ?? "Cedar could not run them" };

  const policyOf = (partId = "") => {
    const policy = set.find(({ id }) => partId.startsWith(`${id} `));
    return policy ? { id: policy.id, name: policy.name } : null;
  };
  const { decision, diagnostics } = answer.response;
  if (decision === "deny") return { policy: policyOf(diagnostics.reason.sort()[0]), error: null };
  // Cedar skips a policy that errors, so a broken `forbid` would otherwise allow.
  const [failure] = diagnostics.errors;
  return failure ? { policy: policyOf(failure.policyId), error: failure.error.message } : null;
}
