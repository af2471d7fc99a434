import { sql } from "drizzle-orm";
import { z } from "zod";
import type { Db } from "../db/connect.ts";
import { type PageRequest, readTextCursor, slugPage } from "../db/paging.ts";
import * as input from "../inputs.ts";
import { notFound } from "../problem.ts";
import { ACTIONS, reachOf } from "../rules/roles.ts";
import { decide, decisionView } from "./decide.ts";
import { type Attributes, policiesOf } from "./evaluate.ts";
import { lookUp, type ProjectFacts, SELECT_PROJECT_FACTS } from "./subjects.ts";

const MAX_ATTRIBUTE_DEPTH = 8;
const MAX_ATTRIBUTE_VALUES = 2000;
const OWN_TYPES = ["User", "Team", "Project", "Organization", "Action"];
const PROJECT_ACTIONS = ["project.view", "workflow.run", "project.manage"] as const;

/** Lets through only what Cedar has a value for, at a depth and size that it can take. */
const attributes = z
  .record(z.string(), z.unknown())
  .superRefine((record, context) => {
    let count = 0;
    function visit(value: unknown, path: string[]): boolean {
      const refuse = (message: string, at = path) => context.addIssue({ code: "custom", path: at, message }) ?? false;
      if (++count > MAX_ATTRIBUTE_VALUES) return refuse(`must hold at most ${MAX_ATTRIBUTE_VALUES} values`, []);
      if (path.length > MAX_ATTRIBUTE_DEPTH) return refuse(`must be at most ${MAX_ATTRIBUTE_DEPTH} levels deep`, []);
      if (value === null || (typeof value === "number" && !Number.isSafeInteger(value))) {
        return refuse("must not be null or a fraction, which Cedar does not have");
      }
      if (typeof value !== "object") return true;
      if ("__entity" in value || "__expr" in value) return refuse("must not name an entity");
      return Object.entries(value).every(([key, item]) => visit(item, [...path, key]));
    }
    visit(record, []);
  })
  .transform((record) => record as Attributes);

export const checkRequest = z.strictObject({
  userId: input.id,
  action: input.word(ACTIONS),
  projectId: input.id.optional().describe("An id or a slug."),
  resource: z
    .strictObject({
      type: input
        .line(100)
        .regex(/^[A-Za-z_]\w*(::[A-Za-z_]\w*)*$/, "must be a Cedar type name, such as Workflow")
        .refine(
          (type) => !OWN_TYPES.includes(type.split("::").at(-1) ?? ""),
          `must not be one of ${OWN_TYPES.join(", ")}`,
        ),
      id: input.line(500),
      attrs: attributes.optional(),
    })
    .optional()
    .describe("Something of the application's own inside the project, for policies to look at."),
  context: attributes.optional(),
});

export async function checkAccess(db: Db, orgId: string, request: z.infer<typeof checkRequest>) {
  const { userId, projectId, ...question } = request;
  const { subject, project } = await lookUp(db, { orgId, userId, project: projectId });
  if (!subject) throw notFound("member", userId);
  if (projectId !== undefined && !project) throw notFound("project", projectId);
  return decide(subject, { ...question, project: project ?? undefined }, await policiesOf(db, subject));
}

export const projectAccessView = z
  .object({
    projectId: z.string(),
    slug: z.string(),
    name: z.string(),
    teamId: z.string(),
    actions: z.array(z.enum(PROJECT_ACTIONS)),
    reason: decisionView.shape.reason,
    forbidden: z
      .array(z.object({ action: z.enum(PROJECT_ACTIONS), reason: z.string() }))
      .describe("What policies take away."),
  })
  .meta({ id: "ProjectAccess" });

/** Every project a member reaches, and why. Policies are asked with an empty context, so a page may come out short. */
export async function listAccess(db: Db, orgId: string, userId: string, { cursor, limit }: PageRequest) {
  const { subject } = await lookUp(db, { orgId, userId });
  if (!subject) throw notFound("member", userId);
  const teamIds = sql`${sql.param(Object.keys(subject.teams))}::text[]`;
  const rows = await db.execute<ProjectFacts & Record<string, unknown>>(sql`
    ${SELECT_PROJECT_FACTS}
    where project.org_id = ${orgId} and project.deleted_at is null and ${subject.status === "active"}::boolean
      and (${reachOf(subject.role, "project.view") === "all"}::boolean or project.team_id = any(${teamIds}))
      and project.slug > ${cursor ? readTextCursor(cursor).text : ""}
    order by project.slug limit ${limit + 1}`);

  const policies = await policiesOf(db, subject);
  const page = slugPage([...rows], limit);
  const data = page.data.flatMap((project): z.infer<typeof projectAccessView>[] => {
    const decisions = PROJECT_ACTIONS.map((action) => ({ action, ...decide(subject, { action, project }, policies) }));
    const allowed = decisions.filter((decision) => decision.allowed);
    const forbidden = decisions.flatMap(({ action, decidedBy, reason }) =>
      decidedBy.startsWith("policy") ? { action, reason } : [],
    );
    const { id: projectId, slug, name, teamId } = project;
    const actions = allowed.map(({ action }) => action);
    return allowed[0] ? [{ projectId, slug, name, teamId, actions, reason: allowed[0].reason, forbidden }] : [];
  });
  return { data, nextCursor: page.nextCursor };
}
