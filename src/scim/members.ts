import { isDeepStrictEqual } from "node:util";
import { anyOf, selectFrom, upsertRows } from "../db/bulk.ts";
import { type Db, query } from "../db/connect.ts";
import { type Attributes, type ScimResource, scimMembers } from "../db/schema/scim.ts";
import type { Stamp } from "../rules/facts.ts";
import { pairFact } from "../workos/objects.ts";
import { refusal } from "./protocol/errors.ts";
import { type Filter, type Step, selects } from "./protocol/filter.ts";
import { LIMITS } from "./protocol/limits.ts";
import type { Operation } from "./protocol/operations.ts";
import { asList } from "./protocol/values.ts";

// A group's members are rows, so adding one costs the same however many there are.

type Entry = Attributes & { value: string };

export type MemberChange =
  { op: "add"; entries: Entry[] } | { op: "remove"; ids: string[] } | { op: "clear" } | { op: "scan"; step: Step };

/** The ids that a filter selects, if it only lists them. */
function idsIn(filter: Filter): string[] | undefined {
  if (filter.op === "eq" && filter.attribute.name === "value") return [String(filter.value)];
  const lists = filter.op === "or" ? filter.terms.map(idsIn) : [undefined];
  return lists.every((ids) => ids !== undefined) ? lists.flat() : undefined;
}

function changesOf({ op, path: [step, part], value }: Operation): MemberChange[] {
  const removesWhole = op === "remove" && step?.where && part?.attribute.name === "value";
  if (part && !removesWhole) throw refusal("mutability", "A member can be added or removed, but not changed.");
  const entries = asList(value) as Entry[];
  const add: MemberChange[] = op === "remove" ? [] : [{ op: "add", entries }];
  if (op === "add") return add;
  if (step?.where) {
    const ids = idsIn(step.where);
    return [ids ? { op: "remove", ids } : { op: "scan", step }, ...add];
  }
  // By the RFC this would empty the group. Every provider that sends it means those whom it lists.
  if (op === "remove" && value) return [{ op: "remove", ids: entries.map((entry) => entry.value) }];
  return [{ op: "clear" }, ...add];
}

export function readMemberChanges(operations: Operation[]): MemberChange[] {
  const changes = operations.flatMap(changesOf);
  if (changes.filter(({ op }) => op === "scan").length > LIMITS.memberScans)
    throw refusal("tooMany", `At most ${LIMITS.memberScans} operations may find members by anything but value.`);
  if (changes.flatMap(idsNamedBy).length > LIMITS.membersInList)
    throw refusal("tooMany", `A request may name at most ${LIMITS.membersInList} members.`);
  return changes;
}

const idsNamedBy = (change: MemberChange) =>
  change.op === "add" ? change.entries.map(({ value }) => value) : change.op === "remove" ? change.ids : [];

function after(before: Map<string, Attributes>, changes: MemberChange[]): Map<string, Attributes> {
  const members = new Map(before);
  for (const change of changes) {
    if (change.op === "clear") members.clear();
    else if (change.op === "remove") for (const id of change.ids) members.delete(id);
    else if (change.op === "add") {
      for (const { value, ...details } of change.entries) if (!members.has(value)) members.set(value, details);
    } else
      for (const [value, details] of members) if (selects(change.step, { value, ...details })) members.delete(value);
  }
  return members;
}

const NAMED = `org_id = $1 and group_id = $2 and user_id = ${anyOf("$3")}`;
const allMembers = selectFrom(scimMembers, "where org_id = $1 and group_id = $2");
const namedMembers = selectFrom(scimMembers, `where ${NAMED}`);
const USERS = `
  select id, erased from muster.scim_resources
  where directory_id is not distinct from $1 and type is not distinct from 'User' and id = ${anyOf("$2")}`;

/** Makes the changes and returns their facts. An id that is not of a user of this directory changes nothing. */
export async function changeMembers(tx: Db, group: ScimResource, changes: MemberChange[], stamp: Stamp) {
  const { id: groupId, orgId, directoryId } = group;
  if (changes.length === 0) return [];
  const rows = changes.some(({ op }) => op === "clear" || op === "scan")
    ? await allMembers(tx, orgId, groupId)
    : await namedMembers(tx, orgId, groupId, changes.flatMap(idsNamedBy));
  const before = new Map(rows.map(({ userId, details }) => [userId, details]));
  const members = after(before, changes);

  const gone = [...before.keys()].filter((id) => !members.has(id));
  const differing = [...members.keys()].filter((id) => !isDeepStrictEqual(members.get(id), before.get(id)));
  const users = await query<Pick<ScimResource, "id" | "erased">>(tx, USERS, [directoryId, differing]);
  const written = users.map(({ id, erased }) => ({
    groupId,
    userId: id,
    orgId,
    details: erased ? {} : (members.get(id) ?? {}),
  }));
  await Promise.all([
    gone.length > 0 && query(tx, `delete from muster.scim_members where ${NAMED}`, [orgId, groupId, gone]),
    upsertRows(tx, scimMembers, [scimMembers.groupId, scimMembers.userId], written),
  ]);
  return [
    ...gone.map((id) => pairFact(id, groupId, directoryId, { ...stamp, deleted: true })),
    ...users.filter(({ id }) => !before.has(id)).map(({ id }) => pairFact(id, groupId, directoryId, stamp)),
  ];
}
