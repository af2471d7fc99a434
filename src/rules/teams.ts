import type { MappableRole } from "./roles.ts";

/** As much of a date as the rules need. */
interface Instant {
  getTime(): number;
}

export interface DirectoryGroup {
  id: string;
  name: string;
  /** `retired`: its directory was deleted. */
  state: "live" | "retired" | "deleted";
  endedAt: Instant | null;
  teamId: string;
  role: MappableRole | null;
  priority: number;
}

export interface Team {
  id: string;
  name: string;
  directoryGroupId: string | null;
  linkedAt: Instant | null;
  reassertedAt: Instant | null;
  deletedAt: Instant | null;
}

export interface TeamMember {
  userId: string;
  teamId: string;
  orgId: string;
  source: "directory" | "manual";
  pinned: boolean;
}

export interface TeamDecision {
  userId: string;
  teamId: string;
  decision: "add" | "pin" | "remove";
  at: Instant;
}
