import { dismissWork, listWork, retryFailed, retryWork } from "../inbox/operate.ts";
import type { Render, Screen, View } from "./view.ts";

const FAILED_SHOWN = 20;

/** An organization's pages are confined to its own work. The operator's overview is not. */
const scopeOf = (view: View & { org?: { id: string } }) => view.org?.id;

export const failedWorkFor = (view: View) =>
  listWork(view.db, { status: "failed", orgId: scopeOf(view), cursor: view.query.failed, limit: FAILED_SHOWN });

/** The forms of `FailedWork`, for the page that `render` draws at `home`. */
export function failedWorkForms<V extends View>(home: string, render: Render<V>): Screen<V>[] {
  const idIn = ({ params }: V) => (params as { id: string }).id;
  const form = (path: string, notice: "retrying" | "dismissed", act: (view: V) => Promise<unknown>): Screen<V> => ({
    path,
    action: "sync.manage",
    render,
    submit: (view) => act(view).then(() => [home, notice]),
  });
  return [
    form("/failed/retry", "retrying", (view) => retryFailed(view.services, scopeOf(view))),
    form("/failed/:id/retry", "retrying", (view) => retryWork(view.services, idIn(view), scopeOf(view))),
    form("/failed/:id/dismiss", "dismissed", (view) => dismissWork(view.db, idIn(view), scopeOf(view))),
  ];
}
