import { z } from "zod";
import { viewerOf } from "../../access/caller.ts";
import { listProjects } from "../../admin/projects/projects.ts";
import { deleteTeam, previewTeamDeletion, teamFields, updateTeam } from "../../admin/teams/changes.ts";
import { addTeamMember, listTeamMembers, removeTeamMember } from "../../admin/teams/members.ts";
import { findTeam, presentTeam } from "../../admin/teams/teams.ts";
import { membersAt } from "../../db/members.ts";
import * as input from "../../inputs.ts";
import { invalid } from "../../problem.ts";
import { plural } from "../../text.ts";
import { Advice, Badge, Card, Link, Muted, Pager, Person, Table } from "../parts/data.tsx";
import { ActionButton, Checkbox, Field, Form, LinkButton, Submit } from "../parts/forms.tsx";
import { Page } from "../parts/layout.tsx";
import { form, type OrgScopedView, PAGE_SIZE, page } from "../view.ts";
import { ManagedBy } from "./teams.tsx";

type TeamPageView = OrgScopedView<{ id: string }>;

async function teamPage({ db, caller, org, params, query, can }: TeamPageView) {
  const viewer = viewerOf(caller, "team.view");
  const team = presentTeam(await findTeam(db, org.id, params.id, { viewer }));
  const [members, projects] = await Promise.all([
    listTeamMembers(db, org.id, team.id, { cursor: query.cursor, limit: PAGE_SIZE }, viewer),
    listProjects(db, caller, { teamId: team.id, status: "live", cursor: query.projects, limit: PAGE_SIZE }),
  ]);
  const path = `/teams/${team.id}`;
  return (
    <Page
      section="/teams"
      title={team.name}
      lead={
        <>
          <code>{team.slug}</code> · {plural(team.memberCount, "member")} · <ManagedBy {...team} />
        </>
      }
      actions={
        <LinkButton to={`${path}/delete`} needs="team.manage">
          Delete…
        </LinkButton>
      }
    >
      {team.scimManaged && can("team.manage") && (
        <p class="banner info">
          The directory manages this team. Changes made here last until its group is next updated, except pinned
          additions.
        </p>
      )}
      <Card title="People">
        <Form to={`${path}/members`} needs="team.manage" class="row padded">
          <Field name="email" label="Add a member by address" type="email" required />
          {team.scimManaged && <Checkbox name="pinned">Pin</Checkbox>}
          <Submit>Add</Submit>
        </Form>
        <Table
          rows={members.data}
          empty={
            <Advice needs="team.manage" after="Nobody is in this team.">
              Add a member by their address.
            </Advice>
          }
          columns={[
            ["Member", (member) => <Person {...member} />],
            [
              "Added by",
              ({ source, pinned }) => (
                <>
                  {source === "directory" ? <Badge tone="info">directory</Badge> : <Muted>an admin</Muted>}{" "}
                  {pinned && <Badge>pinned</Badge>}
                </>
              ),
            ],
            [
              "",
              ({ userId, email }) => (
                <ActionButton to={`${path}/members/${userId}/remove`} needs="team.manage" look="quiet" about={email}>
                  Remove
                </ActionButton>
              ),
            ],
          ]}
        />
        <Pager next={members.nextCursor} />
      </Card>
      <Card
        title="Projects"
        actions={
          <LinkButton to={`/projects/new?teamId=${team.id}`} needs="project.manage">
            New project
          </LinkButton>
        }
      >
        <Table
          rows={projects.data}
          empty={
            <Advice needs="project.manage" after="This team has no projects.">
              Create one, and its people will reach it.
            </Advice>
          }
          columns={[
            ["Project", ({ id, name }) => <Link to={`/projects/${id}`}>{name}</Link>],
            ["Slug", ({ slug }) => <code>{slug}</code>],
          ]}
        />
        <Pager next={projects.nextCursor} name="projects" />
      </Card>
      {can("team.manage") && (
        <Card title="Rename" padded>
          <Form to={path} needs="team.manage" class="row">
            <Field name="name" label="Name" value={team.name} required />
            <Field name="slug" label="Slug" value={team.slug} required />
            <Submit>Save</Submit>
          </Form>
        </Card>
      )}
    </Page>
  );
}

async function deletionPage({ services, caller, params }: TeamPageView) {
  const { team, projects } = await previewTeamDeletion(services, caller, params.id);
  const lead = `It has ${plural(team.memberCount, "member")}, who stay in the organization. Restoring the team brings everything back.`;
  return (
    <Page section="/teams" title={`Delete ${team.name}?`} lead={lead}>
      <Card title="Projects that would go with it">
        <Table
          rows={projects}
          empty="None: this team has no projects."
          columns={[
            ["Project", ({ name }) => name],
            ["Slug", ({ slug }) => <code>{slug}</code>],
          ]}
        />
      </Card>
      <div class="actions">
        <ActionButton to={`/teams/${team.id}/delete`} needs="team.manage" look="danger">
          Delete team
        </ActionButton>
        <LinkButton to={`/teams/${team.id}`} needs="team.view">
          Cancel
        </LinkButton>
      </div>
    </Page>
  );
}

export const teamScreens = [
  page("/teams/:id", "team.view", teamPage),
  page("/teams/:id/delete", "team.manage", deletionPage),
  form("/teams/:id", "team.manage", teamPage, async ({ services, caller, params }, fields) => {
    await updateTeam(services, caller, params.id, input.validate(teamFields, fields));
    return [`/teams/${params.id}`, "saved"];
  }),
  form("/teams/:id/delete", "team.manage", deletionPage, async ({ services, caller, params }) => {
    await deleteTeam(services, caller, params.id);
    return ["/teams", "deleted"];
  }),
  form("/teams/:id/members", "team.manage", teamPage, async ({ services, db, caller, params }, fields) => {
    const { email } = input.validate(z.object({ email: input.email }), fields);
    const [member] = await membersAt(db, caller.orgId, email);
    if (member?.status !== "active") throw invalid("email", "no active member has this address; invite them first");
    await addTeamMember(services, caller, params.id, { userId: member.id, pinned: fields.pinned === "on" });
    return [`/teams/${params.id}`, "added"];
  }),
  form("/teams/:id/members/:userId/remove", "team.manage", teamPage, async ({ services, caller, params }) => {
    await removeTeamMember(services, caller, params.id, params.userId);
    return [`/teams/${params.id}`, "left"];
  }),
];
