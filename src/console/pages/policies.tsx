import {
  createPolicy,
  deletePolicy,
  getPolicy,
  listPolicies,
  type PolicyView,
  policyFields,
  updatePolicy,
} from "../../admin/policies/policies.ts";
import { validate } from "../../inputs.ts";
import { plural } from "../../text.ts";
import { Advice, Badge, Card, Link, Pager, Table, When } from "../parts/data.tsx";
import { Confirm, Field, Form, LinkButton, Submit } from "../parts/forms.tsx";
import { Page } from "../parts/layout.tsx";
import { form, type OrgScopedView, PAGE_SIZE, page, useView } from "../view.ts";

const EXAMPLE = `forbid (principal, action == Action::"workflow.run", resource is Project)
when { resource.slug == "payroll" && principal.role == "member" };`;
const LEAD = "Written in Cedar. The role decides first, and a policy can only take away.";
const LINES_AROUND_A_MISTAKE = 3;

async function policiesPage({ db, org, query }: OrgScopedView) {
  const policies = await listPolicies(db, org.id, { cursor: query.cursor, limit: PAGE_SIZE });
  return (
    <Page
      section="/policies"
      title="Policies"
      lead={LEAD}
      actions={
        <LinkButton to="/policies/new" needs="policy.manage" look="primary">
          New policy
        </LinkButton>
      }
    >
      <Card>
        <Table
          rows={policies.data}
          empty={
            <Advice needs="policy.manage" after="There are no policies, so roles alone decide.">
              Add one to keep, say, members from running workflows in one project.
            </Advice>
          }
          columns={[
            [
              "Policy",
              ({ id, name, warnings }) => (
                <>
                  <Link to={`/policies/${id}`}>{name}</Link>{" "}
                  {warnings.length > 0 && <Badge tone="warn">{plural(warnings.length, "warning")}</Badge>}
                </>
              ),
            ],
            ["Changed", ({ updatedAt }) => <When at={updatedAt} />],
          ]}
        />
        <Pager next={policies.nextCursor} />
      </Card>
    </Page>
  );
}

/** With `mistake`, only the lines around it, and the place marked. */
function Listing({ source, mistake }: { source: string; mistake?: { line: number; column: number } }) {
  const lines = source.replace(/^\uFEFF/, "").split(/\r\n?|\n/);
  const first = mistake ? Math.max(1, mistake.line - LINES_AROUND_A_MISTAKE) : 1;
  const shown = lines.slice(first - 1, mistake && mistake.line + LINES_AROUND_A_MISTAKE);
  return (
    <ol class="listing" start={first}>
      {shown.map((text, index) => {
        if (first + index !== mistake?.line) return <li>{text}</li>;
        const characters = [...text];
        return (
          <li class="mistake">
            {characters.slice(0, mistake.column - 1).join("")}
            <mark>{characters[mistake.column - 1] ?? " "}</mark>
            {characters.slice(mistake.column).join("")}
          </li>
        );
      })}
    </ol>
  );
}

function Editor({ to, policy }: { to: string; policy?: PolicyView }) {
  const { refusal } = useView();
  const { line, column } = refusal?.problem.details ?? {};
  return (
    <Form to={to} needs="policy.manage" class="stack wide">
      <Field name="name" label="Name" value={policy?.name} required />
      <Field
        name="source"
        label="Source"
        type="code"
        value={policy?.source}
        required
        placeholder={EXAMPLE}
        hint="A User has role and email, and is in its Teams. A Project has slug, and is in its Team. An error in evaluating a policy denies."
      />
      {typeof line === "number" && (
        <Listing source={refusal?.fields.source ?? ""} mistake={{ line, column: Number(column) }} />
      )}
      <Submit look="primary">Save policy</Submit>
    </Form>
  );
}

const newPolicyPage = () => (
  <Page section="/policies" title="New policy" lead={LEAD}>
    <Card padded>
      <Editor to="/policies" />
    </Card>
  </Page>
);

async function policyPage({ db, org, params, can }: OrgScopedView<{ id: string }>) {
  const policy = await getPolicy(db, org.id, params.id);
  const path = `/policies/${policy.id}`;
  const remove = (
    <Confirm
      to={`${path}/delete`}
      needs="policy.manage"
      label="Delete"
      warning="What this policy forbids will be allowed again at once."
    />
  );
  return (
    <Page section="/policies" title={policy.name} lead={LEAD} actions={remove}>
      {policy.warnings.map((warning) => (
        <p class="banner warn">{warning}</p>
      ))}
      <Card padded>
        {can("policy.manage") ? <Editor to={path} policy={policy} /> : <Listing source={policy.source} />}
      </Card>
    </Page>
  );
}

export const policyScreens = [
  page("/policies", "policy.view", policiesPage),
  page("/policies/new", "policy.manage", newPolicyPage),
  page("/policies/:id", "policy.view", policyPage),
  form("/policies", "policy.manage", newPolicyPage, async ({ services, caller }, fields) => {
    const { id } = await createPolicy(services, caller, validate(policyFields, fields));
    return [`/policies/${id}`, "saved"];
  }),
  form("/policies/:id", "policy.manage", policyPage, async ({ services, caller, params }, fields) => {
    await updatePolicy(services, caller, params.id, validate(policyFields, fields));
    return [`/policies/${params.id}`, "saved"];
  }),
  form("/policies/:id/delete", "policy.manage", policyPage, async ({ services, caller, params }) => {
    await deletePolicy(services, caller, params.id);
    return ["/policies", "deleted"];
  }),
];
