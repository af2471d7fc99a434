import { type SQL, sql } from "drizzle-orm";
import { LOOKED_UP, lookupKey } from "./lookups.ts";
import type { Comparison, Filter } from "./protocol/filter.ts";
import {
  type Attribute,
  ENTERPRISE,
  GROUPS,
  ID,
  MEMBERS,
  META,
  type ResourceType,
  SCHEMAS,
} from "./protocol/schema.ts";

// Filters as conditions on `scim_resources resource`. Names and values alike are sent as parameters.

/** Where an object's attributes are: in these columns, or else in this folded JSON. */
interface Place {
  json: SQL;
  columns?: Record<string, SQL>;
  /** For the entries of a list: `from … where …`. */
  from?: SQL;
}

const NO_JSON = sql`null::jsonb`;
const RESOURCE: Place = { json: sql`resource.folded`, columns: { id: sql`resource.id` } };
const milliseconds = (column: SQL) => sql`round(extract(epoch from ${column}) * 1000)`;

function placeOf(attribute: Attribute, parent: Place, type: ResourceType): Place {
  const json = sql`(${parent.json}->${attribute.name}::text)`;
  switch (attribute) {
    case MEMBERS:
      return {
        from: sql`from muster.scim_members member where member.group_id = resource.id`,
        json: sql`member.details`,
        columns: { value: sql`member.user_id`, display: sql`lower(member.details->>'display')`, type: sql`'user'` },
      };
    case GROUPS:
      return {
        from: sql`from muster.scim_members member join muster.scim_resources "group" on "group".id = member.group_id
          where member.user_id = resource.id`,
        json: NO_JSON,
        columns: { value: sql`member.group_id`, display: sql`("group".folded->>'displayName')`, type: sql`'direct'` },
      };
    case SCHEMAS:
      return {
        from: sql`from unnest(array[${type.root.name}, ${ENTERPRISE.name}]::text[]) urn
          where (urn = ${type.root.name} or resource.folded ? urn)`,
        json: NO_JSON,
        columns: { value: sql`lower(urn)` },
      };
    case META:
      return {
        json: NO_JSON,
        columns: {
          resourceType: sql`resource.type`,
          created: milliseconds(sql`resource.created_at`),
          lastModified: milliseconds(sql`resource.modified_at`),
        },
      };
    default:
      return attribute.multiValued
        ? { from: sql`from jsonb_array_elements(${json}) entry where true`, json: sql`entry` }
        : { json };
  }
}

const COMPARE: Record<Comparison, (found: SQL, given: SQL) => SQL> = {
  eq: (found, given) => sql`${found} = ${given}`,
  co: (found, given) => sql`strpos(${found}, ${given}) > 0`,
  sw: (found, given) => sql`starts_with(${found}, ${given})`,
  ew: (found, given) => sql`right(${found}, length(${given})) = ${given}`,
  gt: (found, given) => sql`${found} > ${given}`,
  ge: (found, given) => sql`${found} >= ${given}`,
  lt: (found, given) => sql`${found} < ${given}`,
  le: (found, given) => sql`${found} <= ${given}`,
};

export const joined = (op: "and" | "or", conditions: SQL[]) => sql`(${sql.join(conditions, sql.raw(` ${op} `))})`;

export function conditionOf(filter: Filter, type: ResourceType, place = RESOURCE): SQL {
  const columnOf = ({ name }: Attribute) => place.columns?.[name] ?? sql`(${place.json}->>${name}::text)`;
  const some = (attribute: Attribute, where?: Filter) => {
    const inner = placeOf(attribute, place, type);
    const condition = where ? conditionOf(where, type, inner) : sql`true`;
    return inner.from ? sql`exists (select ${inner.from} and ${condition})` : condition;
  };
  switch (filter.op) {
    case "and":
    case "or":
      return joined(
        filter.op,
        filter.terms.map((term) => conditionOf(term, type, place)),
      );
    case "not":
      // A comparison with what is not there gives null, which `not` would leave as it is.
      return sql`((${conditionOf(filter.term, type, place)}) is not true)`;
    case "some":
      return some(filter.attribute, filter.where);
    case "pr": {
      const { attribute } = filter;
      return attribute.multiValued || attribute === META ? some(attribute) : sql`${columnOf(attribute)}::text <> ''`;
    }
    default: {
      const { attribute, value, folded } = filter;
      const cast = sql.raw(typeof value === "number" ? "numeric" : 'text collate "C"');
      return COMPARE[filter.op](columnOf(attribute), sql`(${folded}::${cast})`);
    }
  }
}

/** A condition that every match meets and that an index answers, if the filter has one. */
export function shortcutOf(filter: Filter, type: ResourceType, directoryId: string, list?: Attribute): SQL | undefined {
  if (filter.op === "and" || filter.op === "or") {
    const all = filter.terms.map((term) => shortcutOf(term, type, directoryId, list));
    const found = all.filter((shortcut) => shortcut !== undefined);
    return filter.op === "and" ? found[0] : found.length === all.length ? joined("or", found) : undefined;
  }
  if (filter.op === "some") return list ? undefined : shortcutOf(filter.where, type, directoryId, filter.attribute);
  if (filter.op !== "eq" || (list && filter.attribute.name !== "value")) return undefined;

  const { name } = list ?? filter.attribute;
  const key = lookupKey(directoryId, type, name, filter.folded);
  if (filter.attribute === ID) return sql`resource.id = ${filter.value}`;
  if (name === type.uniqueName) return sql`resource.name_key = ${key}`;
  return LOOKED_UP.includes(name) ? sql`resource.lookup_keys @> ${JSON.stringify([key])}::jsonb` : undefined;
}
