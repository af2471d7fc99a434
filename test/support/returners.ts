import { expect } from "vitest";
import { workosEvents } from "./events.ts";
import { address } from "./workos.ts";

/** An admin who left, and is back at `fresh`. The events in `late` tell of a guest at `old` meanwhile. */
export async function returnerWithLateGuest(muster) {
  const org = await muster.org();
  const [w, old, fresh] = [workosEvents(org.id), address("old"), address("fresh")];
  const [user, guest, own] = [w.user(old), w.account(old), w.account(fresh)];
  await muster.deliver(w.userCreated(user));
  await muster.deliver(w.userUpdated(user, { state: "inactive" }));
  const late = [w.accountCreated(guest), w.membershipCreated(w.membership(guest))];
  await muster.deliver(w.userUpdated(user, { email: fresh, state: "active" }));
  await muster.deliver(w.accountCreated(own), w.membershipCreated(w.membership(own, "admin")));
  expect(await org.roster()).toEqual({ [fresh]: "admin" });
  return { org, w, user, old, fresh, late, userId: (await org.member(fresh)).userId };
}
