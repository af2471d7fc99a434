import { address } from "./workos.ts";

/** Ann is in the group eng, whose team Platform has the project api. The project vault is another team's. */
export async function acmeIn(muster) {
  const { company, org } = await muster.customer();
  const [email, group] = [address("ann"), company.group("eng")];
  const directoryUser = company.hire(email, [group]);
  const ann = await muster.person(org, email);
  const team = await org.patch(`/teams/${(await org.team("eng")).id}`, { name: "Platform" });
  const otherTeam = await org.post("/teams", { name: "Security" });
  await org.post("/projects", { teamId: team.id, name: "API" });
  await org.post("/projects", { teamId: otherTeam.id, name: "Vault" });
  const check = (action, projectId, more) =>
    org.post("/access/check", { userId: ann.userId, action, projectId, ...more });
  const forbid = (name, rest) => org.post("/policies", { name, source: `forbid${rest};` });
  return { company, org, ann, email, group, directoryUser, team, otherTeam, check, forbid };
}
