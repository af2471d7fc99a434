import { and, eq } from "drizzle-orm";
import { membersAt } from "../db/members.ts";
import type { OrgTx } from "../db/org-transaction.ts";
import { type Member, members } from "../db/schema/members.ts";
import { newId } from "../ids.ts";
import type { Decisions } from "../rules/members.ts";
import { addressKey, tie } from "./circles.ts";
import { deriveMember } from "./people.ts";
import { refresh } from "./refresh.ts";

/** Stores what was decided about a member, and lets derive say what follows. */
export async function decide(scope: OrgTx, member: Member, changes: Decisions): Promise<void> {
  await scope.tx
    .update(members)
    .set({ decisions: { ...member.decisions, ...changes } })
    .where(and(eq(members.orgId, scope.org.id), eq(members.id, member.id)));
  await refresh(scope, { keys: [member.id] });
}

/** Now, unless WorkOS's clock is ahead of ours: a decision must count against all that was known when it was made. */
export const nowButAfter = (...times: number[]) => Math.max(Date.now(), ...times.map((time) => time + 1));

/** Makes whoever has this address an owner, adding them if need be. */
export async function nameOwner(scope: OrgTx, email: string): Promise<void> {
  const [existing] = await membersAt(scope.tx, scope.org.id, email);
  const member = existing ?? (await addBlankMember(scope, email));
  const { voidedAt, active, sources, roleSource, role } = await deriveMember(scope.tx, scope.org, member.id);
  const isNamed = sources.some(({ type, stands }) => type === "named_owner" && stands);
  if (active && isNamed && role === "owner" && roleSource === "api") return;
  const at = nowButAfter(voidedAt);
  await decide(scope, member, { admission: { kind: "named_owner", email, at }, role: { role: "owner", at } });
}

async function addBlankMember({ tx, org }: OrgTx, email: string): Promise<Member> {
  const member: Member = {
    id: newId("user"),
    orgId: org.id,
    email,
    emailTrusted: true,
    name: null,
    status: "removed",
    role: "member",
    roleSource: "default",
    roleGroupId: null,
    directoryManaged: false,
    workosUserId: null,
    sourceIds: [],
    lineage: [],
    decisions: {},
  };
  await tx.insert(members).values(member);
  await tie(tx, org.id, [[addressKey(email), member.id]]);
  return member;
}
