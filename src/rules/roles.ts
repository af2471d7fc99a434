export const ROLES = ["owner", "admin", "member", "auditor"] as const;
export type Role = (typeof ROLES)[number];

/** No directory can make an owner. Between mappings of equal priority, the earlier role here wins. */
export const MAPPABLE_ROLES = ["admin", "member", "auditor"] as const;
export type MappableRole = (typeof MAPPABLE_ROLES)[number];

export const roleFromSlug = (slug: string | null): Role => ROLES.find((role) => role === slug) ?? "member";

/** Whether `role` may do all that `other` may. Neither of member and auditor covers the other. */
export const covers = (role: Role, other: Role) =>
  role === other || role === "owner" || (role === "admin" && other !== "owner");

/** How far an action reaches: all of the organization, or only the member's own teams and their own record. */
export type Reach = "all" | "own";

const OWNERS = { owner: "all" } as const;
const ADMINS = { ...OWNERS, admin: "all" } as const;
const READERS = { ...ADMINS, auditor: "all" } as const;

/** The role table. It guards every route and page, and answers `/access/check`. */
const TABLE = {
  "org.view": { ...READERS, member: "all" },
  "org.update": ADMINS,
  "org.delete": OWNERS,
  "billing.manage": OWNERS,
  "owner.manage": OWNERS,
  "member.view": { ...READERS, member: "own" },
  "member.invite": ADMINS,
  "member.manage": ADMINS,
  "member.remove": ADMINS,
  "invite.view": READERS,
  "team.view": { ...READERS, member: "own" },
  "team.manage": ADMINS,
  "project.view": { ...READERS, member: "own" },
  "project.manage": ADMINS,
  "workflow.run": { ...ADMINS, member: "own" },
  "directory.view": READERS,
  "directory.manage": ADMINS,
  "sso.manage": ADMINS,
  "mapping.manage": ADMINS,
  "sync.view": READERS,
  "sync.manage": ADMINS,
  "policy.view": READERS,
  "policy.manage": ADMINS,
  "key.view": READERS,
  "key.manage": ADMINS,
  "audit.view": READERS,
  "access.check": { ...READERS, member: "own" },
} satisfies Record<string, Partial<Record<Role, Reach>>>;

export type Action = keyof typeof TABLE;
export const ACTIONS = Object.keys(TABLE) as [Action, ...Action[]];

export function reachOf(role: Role, action: Action): Reach | undefined {
  const row: Partial<Record<Role, Reach>> = TABLE[action];
  return row[role];
}
