import { z } from "zod";
import { line, paging, validate } from "../../inputs.ts";
import { lastDay, type OrgHealth, orgsByTrouble } from "../../sync/overview.ts";
import { syncStatus } from "../../sync/status.ts";
import { failedWorkFor, failedWorkForms } from "../failed-forms.ts";
import { Badge, Card, Link, Pager, Table } from "../parts/data.tsx";
import { Filters } from "../parts/forms.tsx";
import { Chart, FailedWork, Health } from "../parts/health.tsx";
import { Page } from "../parts/layout.tsx";
import { listQuery, type Screen, type View } from "../view.ts";

const orgFilter = z.object({ q: line(255).optional(), ...paging });

const Trouble = ({ failed, held, broken, needsOwner }: OrgHealth) => (
  <>
    {failed > 0 && <Badge tone="bad">{failed} failed</Badge>}
    {broken > 0 && <Badge tone="bad">broken directory</Badge>}
    {held > 0 && <Badge tone="warn">held run</Badge>}
    {needsOwner && <Badge tone="warn">no owner</Badge>}
    {failed + held + broken === 0 && !needsOwner && <Badge tone="good">healthy</Badge>}
  </>
);

async function overviewPage(view: View) {
  const { db } = view;
  const filter = validate(orgFilter, listQuery(view));
  const [status, hours, failed, orgs] = await Promise.all([
    syncStatus(db),
    lastDay(db),
    failedWorkFor(view),
    orgsByTrouble(db, filter),
  ]);
  return (
    <Page section="/orgs" title="All organizations" lead="Those in trouble come first.">
      <Health status={status} />
      <Chart hours={hours} />
      <FailedWork failed={failed} />
      <Card>
        <Filters by={[{ name: "q", label: "Search by name or id" }]} />
        <Table
          rows={orgs.data}
          empty={
            filter.q
              ? "No organization matches. Try a shorter search."
              : "There are none yet. Point WorkOS's webhooks here, or run: muster org create <org_id>"
          }
          columns={[
            ["Organization", ({ id, name }) => <Link to={`/orgs/${encodeURIComponent(id)}/sync`}>{name}</Link>],
            ["Id", ({ id }) => <code>{id}</code>, "minor"],
            ["Health", (org) => <Trouble {...org} />],
          ]}
        />
        <Pager next={orgs.nextCursor} />
      </Card>
    </Page>
  );
}

export const operatorScreens: Screen<View>[] = [
  { path: "/orgs", action: "sync.view", render: overviewPage },
  ...failedWorkForms("/orgs", overviewPage),
];
