import { compareText, maxBy } from "../collections.ts";
import type { Member } from "./members.ts";
import { MAPPABLE_ROLES, type MappableRole, type Role, roleFromSlug } from "./roles.ts";
import type { Grant } from "./sources.ts";
import type { DirectoryGroup } from "./teams.ts";

type Mapping = DirectoryGroup & { role: MappableRole };

export interface DerivedRole extends Pick<Member, "role" | "roleSource" | "roleGroupId"> {
  /** The best mapping among their groups, even if being an owner overrides it. */
  mapping: Mapping | undefined;
}

export function deriveRole(
  setByApi: Role | undefined,
  grants: Grant[],
  groups: { group: DirectoryGroup }[],
): DerivedRole {
  const assigned = setByApi ? { role: setByApi, roleSource: "api" as const } : roleFromWorkOS(grants);
  const [mapping] = groups
    .map(({ group }) => group)
    .filter((group): group is Mapping => group.state === "live" && group.role !== null)
    .sort(bestFirst);
  if (!mapping || assigned.role === "owner") return { ...assigned, roleGroupId: null, mapping };
  return { role: mapping.role, roleSource: "directory", roleGroupId: mapping.id, mapping };
}

const bestFirst = (a: Mapping, b: Mapping) =>
  b.priority - a.priority || MAPPABLE_ROLES.indexOf(a.role) - MAPPABLE_ROLES.indexOf(b.role) || compareText(a.id, b.id);

function roleFromWorkOS(grants: Grant[]): Pick<Member, "role" | "roleSource"> {
  const newest = (type: Grant["type"]) =>
    maxBy(
      grants.filter((grant) => grant.type === type && grant.role !== null),
      (grant) => grant.createdAt,
    );
  const grant = newest("membership") ?? newest("invitation");
  if (!grant) return { role: "member", roleSource: "default" };
  const role = roleFromSlug(grant.role);
  return { role: role === "owner" && grant.directoryManaged ? "member" : role, roleSource: grant.type };
}
