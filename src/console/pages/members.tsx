import { viewerOf } from "../../access/caller.ts";
import {
  type InviteView,
  invite,
  listInvites,
  newInvite,
  resendInvite,
  revokeInvite,
} from "../../admin/invites/invites.ts";
import { listMembers, type MemberView, memberFilter } from "../../admin/members/members.ts";
import type { Page as ListPage } from "../../db/paging.ts";
import { validate } from "../../inputs.ts";
import { ROLES } from "../../rules/roles.ts";
import { Advice, Aside, Badge, Card, Muted, Pager, Person, Table, When } from "../parts/data.tsx";
import { ActionButton, Field, Filters, Form, LinkButton, Submit } from "../parts/forms.tsx";
import { Page } from "../parts/layout.tsx";
import { form, listQuery, type OrgScopedView, page, type View } from "../view.ts";

const INVITES_SHOWN = 5;

export const rolesToGive = ({ can }: View) => ROLES.filter((role) => role !== "owner" || can("owner.manage"));

export const Standing = ({ status, directoryManaged }: MemberView) => (
  <>
    {status !== "active" && <Badge tone={status === "suspended" ? "warn" : undefined}>{status}</Badge>}
    {directoryManaged && <Badge tone="info">directory</Badge>}
  </>
);

const OpenInvitations = ({ invites }: { invites: ListPage<InviteView> }) => (
  <Card title="Open invitations">
    <Table
      rows={invites.data}
      empty="There are no more."
      columns={[
        ["Address", ({ email }) => email],
        ["Role", ({ role }) => role],
        ["Expires", ({ expiresAt }) => <When at={expiresAt} />, "minor"],
        [
          "",
          ({ id, email }) => (
            <>
              <ActionButton to={`/invites/${id}/resend`} needs="member.invite" look="quiet" about={email}>
                Resend
              </ActionButton>
              <ActionButton to={`/invites/${id}/revoke`} needs="member.invite" look="quiet" about={email}>
                Revoke
              </ActionButton>
            </>
          ),
        ],
      ]}
    />
    <Pager next={invites.nextCursor} name="invites" />
  </Card>
);

async function membersPage(view: OrgScopedView) {
  const { db, caller, org, query, can } = view;
  const filter = validate(memberFilter, listQuery(view));
  const viewer = viewerOf(caller, "member.view");
  const [members, invites] = await Promise.all([
    listMembers(db, org.id, filter, viewer),
    can("invite.view")
      ? listInvites(db, org.id, { state: "pending", cursor: query.invites, limit: INVITES_SHOWN })
      : null,
  ]);
  const isFiltered = filter.q || filter.role || filter.status;
  const lead =
    viewer === undefined ? `Everyone who has access to ${org.name}.` : "Your role shows you only yourself here.";
  const inviteButton = (
    <LinkButton to="/invites/new" needs="member.invite" look="primary">
      Invite Member
    </LinkButton>
  );
  return (
    <Page section="/members" title="Members" lead={lead} actions={inviteButton}>
      {invites && (invites.data.length > 0 || query.invites) && <OpenInvitations invites={invites} />}
      <Card>
        <Filters
          by={[
            { name: "q", label: "Search by name or address" },
            { name: "role", label: "Role", options: [["", "Any role"], ...ROLES] },
            {
              name: "status",
              label: "Status",
              options: [
                ["", "Current"],
                ["removed", "Removed"],
                ["all", "All"],
              ],
            },
          ]}
        />
        <Table
          rows={members.data}
          empty={
            isFiltered ? (
              "Nobody matches. Try fewer filters."
            ) : (
              <Advice needs="member.invite" after="Nobody is here yet.">
                Invite a member, or connect a directory under Directory groups.
              </Advice>
            )
          }
          columns={[
            ["Member", (member) => <Person {...member} />],
            [
              "Role",
              ({ role, roleSource }) => (
                <>
                  {role} {roleSource === "directory" && <Aside>by group</Aside>}
                </>
              ),
            ],
            ["Teams", ({ teamIds }) => teamIds.length, "number"],
            [
              "Source",
              (member) =>
                member.status === "active" && !member.directoryManaged ? (
                  <Muted>manual</Muted>
                ) : (
                  <Standing {...member} />
                ),
            ],
          ]}
        />
        <Pager next={members.nextCursor} />
      </Card>
    </Page>
  );
}

const invitePage = (view: OrgScopedView) => (
  <Page section="/members" title="Invite Member" lead="WorkOS sends the email. They become a member when they accept.">
    <Card padded>
      <Form to="/invites" needs="member.invite">
        <Field name="email" label="Email address" type="email" required placeholder="ann@example.com" />
        <Field
          name="role"
          label="Role"
          options={rolesToGive(view)}
          value="member"
          hint="Members use their own teams' projects. Auditors see everything and change nothing. Admins manage people and teams."
        />
        <Submit look="primary">Send invitation</Submit>
      </Form>
    </Card>
  </Page>
);

export const memberScreens = [
  page("/members", "member.view", membersPage),
  page("/invites/new", "member.invite", invitePage),
  form("/invites", "member.invite", invitePage, async ({ services, caller }, fields) => {
    await invite(services, caller, validate(newInvite, fields));
    return ["/members", "invited"];
  }),
  form("/invites/:id/resend", "member.invite", membersPage, async ({ services, caller, params }) => {
    await resendInvite(services, caller, params.id);
    return ["/members", "invited"];
  }),
  form("/invites/:id/revoke", "member.invite", membersPage, async ({ services, caller, params }) => {
    await revokeInvite(services, caller, params.id);
    return ["/members", "revoked"];
  }),
];
