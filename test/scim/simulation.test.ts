import { expect, test } from "vitest";
import { useMuster } from "../support/muster.ts";
import { CHANGES, replayAudit, seededRandom, simulatedDirectory, stateOf } from "../support/simulation.ts";
import { customer } from "./client.ts";
import { DIALECTS, provider } from "./providers.ts";

const muster = useMuster();

test.each(Object.keys(DIALECTS).map((name, index) => [name, index + 1]))(
  "a simulated company has the same access through %s as through WorkOS",
  async (name, seed) => {
    const [throughWorkOS, { org, idp }] = [await muster.org(), await customer(muster)];
    const [company, random] = [simulatedDirectory(throughWorkOS.id, 8), seededRandom(seed)];
    const { push, idOf } = provider(idp, DIALECTS[name]);
    for (const change of ["addGroup", "addGroup", "hire", "hire", "hire"]) company.change(change);

    for (let round = 0; round < 6; round++) {
      for (let n = 0; n < 20; n++) company.change(CHANGES[random(CHANGES.length)], random(100), random(100));
      const events = company.takeEvents().filter(({ event }) => event.startsWith("dsync."));
      await muster.deliver(events);
      for (const event of events) await push(event);
      const group = company.groups.find(({ deleted, role }) => !deleted && !role);
      if (group) {
        group.role = ["admin", "auditor"][round % 2];
        await throughWorkOS.put(`/directory-groups/${group.wire.id}/role`, { role: group.role });
        await org.put(`/directory-groups/${idOf(group.wire)}/role`, { role: group.role });
      }
      expect(await org.roster()).toEqual(await throughWorkOS.roster());
      expect(await org.roster()).toEqual(company.roster());
    }
    expect(replayAudit(await org.list("/audit"))).toEqual(stateOf(await org.list("/members?status=active")));
  },
);
