import { NO_ORG } from "../../src/db/schema/inbox.ts";
import { storeEvents } from "../../src/inbox/store.ts";
import { applyNextBatch } from "../../src/sync/apply-events.ts";
import { takeNextSlice } from "../../src/sync/slices.ts";
import { openEnvelope } from "../../src/workos/envelope.ts";
import { clockCatchesUp } from "./events.ts";

/** The workers' steps, for a Muster that has none, so that a test can stop between any two. */
export function byHand({ services }, orgId) {
  const store = (...events) =>
    storeEvents(
      services.db,
      services.jobs,
      events.flat().map((event) => openEnvelope(event)),
    );
  /** Applies events, and leaves whatever slices they owe. */
  async function apply(...events) {
    await store(...events);
    for (const id of [NO_ORG, orgId]) while (await applyNextBatch(services, id));
    await clockCatchesUp();
  }
  const slice = () => takeNextSlice(services, orgId);
  async function finish() {
    while (await slice());
  }
  return { store, apply, slice, finish, deliver: (...events) => apply(...events).then(finish) };
}
