import type { MemberView } from "../../admin/members/members.ts";
import type { Page } from "../../db/paging.ts";
import { type Api, apiAt } from "./api.ts";

const HANK = "hank@globex.example";

/** Plays Entra ID at an organization that WorkOS does not know. It never waits: each answer means that access has changed. */
export async function pushLeaver(api: Api): Promise<void> {
  const { baseUrl, token } = await api<{ baseUrl: string; token: string }>("POST", "/scim-directories", {
    name: "Entra ID",
  });
  const scim = apiAt(baseUrl, token);
  async function show(request: string, expected: MemberView["status"]) {
    const { data } = await api<Page<MemberView>>("GET", `/members?status=all&email=${HANK}`);
    console.log(`   ${request}: when the answer comes, ${HANK} is ${data[0]?.status}`);
    if (data[0]?.status !== expected) throw new Error(`The state is wrong. Hank should be ${expected}.`);
  }

  const { id } = await scim<{ id: string }>("POST", "/Users", { userName: HANK, active: true });
  await show("POST /Users", "active");
  await scim("PATCH", `/Users/${id}`, { Operations: [{ op: "Replace", path: "active", value: "False" }] });
  await show('PATCH active to "False"', "removed");
}
