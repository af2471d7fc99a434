import { eq } from "drizzle-orm";
import { randomText } from "../ids.ts";
import type { Db } from "./connect.ts";
import { state } from "./schema/orgs.ts";

interface State {
  installation: { id: string };
}

export async function readState<N extends keyof State>(db: Db, name: N): Promise<State[N] | undefined> {
  const [row] = await db.select().from(state).where(eq(state.name, name));
  return row?.value as State[N] | undefined;
}

/** Names this database's queues, so that two installations on one Redis do not take each other's jobs. */
export async function installationId(db: Db): Promise<string> {
  const id = randomText(12);
  await db.insert(state).values({ name: "installation", value: { id } }).onConflictDoNothing();
  return (await readState(db, "installation"))?.id ?? id;
}
