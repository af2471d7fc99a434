import type { Attributes } from "../../db/schema/scim.ts";
import type { Attribute } from "./schema.ts";
import { asList, fold } from "./values.ts";

export const COMPARISONS = ["eq", "co", "sw", "ew", "gt", "ge", "lt", "le"] as const;
export type Comparison = (typeof COMPARISONS)[number];

/** Each term is about one attribute of one object: `name.givenName eq "Ann"` is `some(name, givenName eq "Ann")`. */
export type Filter =
  | { op: "and" | "or"; terms: Filter[] }
  | { op: "not"; term: Filter }
  | { op: "some"; attribute: Attribute; where: Filter }
  | { op: "pr"; attribute: Attribute }
  /** A time is in epoch milliseconds. `folded` is `value` as it is compared. */
  | { op: Comparison; attribute: Attribute; value: string | boolean | number; folded: string };

export interface Step {
  attribute: Attribute;
  where?: Filter;
}

/** From a resource down to an attribute. Empty for the resource itself. */
export type Path = Step[];

const TESTS: Record<Comparison, (found: string, given: string) => boolean> = {
  eq: (found, given) => found === given,
  co: (found, given) => found.includes(given),
  sw: (found, given) => found.startsWith(given),
  ew: (found, given) => found.endsWith(given),
  gt: (found, given) => found > given,
  ge: (found, given) => found >= given,
  lt: (found, given) => found < given,
  le: (found, given) => found <= given,
};

function holds(filter: Filter, folded: Attributes): boolean {
  switch (filter.op) {
    case "and":
      return filter.terms.every((term) => holds(term, folded));
    case "or":
      return filter.terms.some((term) => holds(term, folded));
    case "not":
      return !holds(filter.term, folded);
    case "some":
      return asList(folded[filter.attribute.name]).some((entry) => holds(filter.where, entry as Attributes));
    case "pr":
      return (folded[filter.attribute.name] ?? "") !== "";
    default: {
      const found = folded[filter.attribute.name];
      return found !== undefined && TESTS[filter.op](String(found), filter.folded);
    }
  }
}

/** Whether a step selects this entry of its list. Whole resources are matched in SQL. */
export const selects = ({ attribute, where }: Step, entry: Attributes) =>
  !where || holds(where, fold(attribute, entry) as Attributes);
