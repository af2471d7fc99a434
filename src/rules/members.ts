import type { Role } from "./roles.ts";

export const MEMBER_STATUSES = ["active", "suspended", "removed"] as const;

export const ROLE_SOURCES = ["api", "directory", "membership", "invitation", "default"] as const;

/** What people decided about a member. Times are in epoch milliseconds, like those of facts. */
export interface Decisions {
  role?: { role: Role; at: number };
  admission?: { kind: "named_owner" | "restore"; email: string | null; at: number };
  /** Names the sources, so that they stay void should they move to another member. */
  removal?: { sourceIds: string[]; at: number };
}

export interface Member {
  id: string;
  orgId: string;
  email: string | null;
  emailTrusted: boolean;
  name: string | null;
  status: (typeof MEMBER_STATUSES)[number];
  role: Role;
  roleSource: (typeof ROLE_SOURCES)[number];
  roleGroupId: string | null;
  directoryManaged: boolean;
  workosUserId: string | null;
  sourceIds: string[];
  lineage: string[];
  decisions: Decisions;
}
