import type { Page } from "../../db/paging.ts";
import type { WorkView } from "../../inbox/operate.ts";
import type { Hour } from "../../sync/overview.ts";
import type { SyncStatus } from "../../sync/status.ts";
import { duration, plural } from "../../text.ts";
import { useView } from "../view.ts";
import { Card, type Column, Link, Muted, Pager, Table, type Tone, When } from "./data.tsx";
import { ActionButton } from "./forms.tsx";

const SLOW_SECONDS = 60;

export function Health({ status }: { status: SyncStatus }) {
  const { pending, failed, heldRuns, oldestPendingSeconds: oldest, pollError, reconcileError } = status;
  const hasKey = useView().services.workos !== null;
  const ago = (seconds: number | null) => (seconds !== null ? `${duration(seconds)} ago` : hasKey ? "Never" : "Off");
  const tiles: [label: string, value: string, tone: Tone | false][] = [
    [
      pending > 0 ? `Pending, for ${duration(oldest)}` : "Pending",
      pending.toLocaleString("en"),
      oldest > SLOW_SECONDS && "warn",
    ],
    ["Failed", failed.toLocaleString("en"), failed > 0 && "bad"],
    ["Held runs", String(heldRuns), heldRuns > 0 && "warn"],
    ["Broken directories", String(status.brokenDirectories), status.brokenDirectories > 0 && "bad"],
    ["Last poll", ago(status.pollAgeSeconds), pollError !== null && "bad"],
    ["Last reconcile", ago(status.reconcileAgeSeconds), reconcileError !== null && "bad"],
  ];
  return (
    <>
      {status.queueAway && <p class="banner bad">The queue is away, so work is taken straight from Postgres.</p>}
      {[pollError, reconcileError].map((error) => error && <p class="banner bad">{error}</p>)}
      <dl class="tiles">
        {tiles.map(([label, value, tone]) => (
          <div class={tone || undefined}>
            <dt>{label}</dt>
            <dd>{value}</dd>
          </div>
        ))}
      </dl>
    </>
  );
}

const HEIGHT = 100;
/** So that a single failure still shows beside thousands of successes. */
const LEAST_HEIGHT = 3;

export function Chart({ hours }: { hours: Hour[] }) {
  const peak = Math.max(1, ...hours.map(({ applied, failed }) => applied + failed));
  const total = (outcome: "applied" | "failed") =>
    hours.reduce((sum, hour) => sum + hour[outcome], 0).toLocaleString("en");
  const height = (count: number) => count && Math.max(LEAST_HEIGHT, (count / peak) * (HEIGHT - LEAST_HEIGHT));
  const clock = (at: Date) => at.toISOString().slice(11, 16);
  const legend = (
    <p class="legend">
      <span class="applied">{total("applied")} applied</span> <span class="failed">{total("failed")} failed</span>
    </p>
  );
  return (
    <Card title="Events over the last day" actions={legend}>
      <figure class="chart">
        <figcaption>{plural(peak, "event")} in an hour</figcaption>
        <svg
          viewBox={`0 0 ${hours.length * 10} ${HEIGHT}`}
          preserveAspectRatio="none"
          role="img"
          aria-label={`${total("applied")} events applied and ${total("failed")} failed, by the hour`}
        >
          {hours.map(({ at, applied, failed }, index) => (
            <g>
              <title>{`${clock(at)} UTC: ${applied} applied, ${failed} failed`}</title>
              <rect class="slot" x={index * 10 + 1} width="8" y="0" height={HEIGHT} />
              <rect
                class="applied"
                x={index * 10 + 1}
                width="8"
                y={HEIGHT - height(applied)}
                height={height(applied)}
              />
              <rect
                class="failed"
                x={index * 10 + 1}
                width="8"
                y={HEIGHT - height(applied) - height(failed)}
                height={height(failed)}
              />
            </g>
          ))}
        </svg>
        <div class="axis">
          {hours
            .filter((_, index) => index % 6 === 0)
            .map(({ at }, index) => (
              <span>{`${clock(at)}${index === 0 ? " UTC" : ""}`}</span>
            ))}
        </div>
      </figure>
    </Card>
  );
}

/** On an organization's Sync page and on the operator's, which each have these forms under `/failed`. */
export function FailedWork({ failed }: { failed: Page<WorkView> }) {
  const isEveryOrg = !("org" in useView());
  const path = ({ id }: WorkView) => `/failed/${encodeURIComponent(id)}`;
  const orgColumn: Column<WorkView> = [
    "Organization",
    ({ orgId }) =>
      orgId ? <Link to={`/orgs/${encodeURIComponent(orgId)}/sync`}>{orgId}</Link> : <Muted>Not known</Muted>,
    "minor",
  ];
  const retryAll = (
    <ActionButton to="/failed/retry" needs="sync.manage" look="primary">
      Retry all
    </ActionButton>
  );
  return (
    <Card title="Failed work" actions={failed.data.length > 0 && retryAll}>
      <Table
        rows={failed.data}
        empty="Nothing has failed. Whatever cannot be applied will be listed here, with the reason."
        columns={[
          [
            "What, and why",
            (work) => (
              <>
                <strong>{work.type}</strong> <code>{work.id}</code>
                <p>{work.error}</p>
                {work.retryAt && (
                  <Muted>
                    It will be tried again <When at={work.retryAt} />.
                  </Muted>
                )}
              </>
            ),
          ],
          ...(isEveryOrg ? [orgColumn] : []),
          ["Failed", (work) => <When at={work.settledAt} />],
          [
            "",
            (work) => (
              <>
                <ActionButton to={`${path(work)}/retry`} needs="sync.manage" about={work.id}>
                  Retry
                </ActionButton>
                <ActionButton to={`${path(work)}/dismiss`} needs="sync.manage" about={work.id} look="quiet">
                  Dismiss
                </ActionButton>
              </>
            ),
          ],
        ]}
      />
      <Pager next={failed.nextCursor} name="failed" />
    </Card>
  );
}
