import type { Attributes } from "../../db/schema/scim.ts";
import { Problem } from "../../problem.ts";
import { attempt, refusal } from "./errors.ts";
import type { Path } from "./filter.ts";
import { LIMITS } from "./limits.ts";
import { parsePath } from "./parser.ts";
import { ACTIVE, type Attribute, MEMBERS, partOf, type ResourceType } from "./schema.ts";
import { asList, coerce, isObject, orAbsent, propertyOf } from "./values.ts";

// Turns every dialect of POST, PUT and PATCH into the same few operations.

const OPS = ["add", "replace", "remove"] as const;

/** On one attribute that Muster keeps, with a value of its type. A removal's value lists the entries to remove. */
export interface Operation {
  op: (typeof OPS)[number];
  path: Path;
  value?: unknown;
}

export interface Edit {
  /** Whether it takes the place of what is stored. */
  isWhole: boolean;
  operations: Operation[];
  /** Of the parts that could not be read. The rest is still read, as it may deactivate someone. */
  faults: Problem[];
}

function tolerating(edit: Edit, read: () => void): void {
  const outcome = attempt(read);
  if (outcome instanceof Problem && edit.faults.push(outcome) > LIMITS.faults) throw outcome;
}

function requireFew({ name }: ResourceType, count: number): void {
  const limit = LIMITS.operations[name];
  if (count > limit) throw new Problem(413, "tooMany", `A request may have at most ${limit} operations or values.`);
}

/** Each entry of a list is as much work as an operation. Members have a limit of their own. */
const sizeOf = ({ operations }: Edit) =>
  operations.reduce(
    (sum, { path, value }) => sum + (path[0]?.attribute === MEMBERS ? 1 : asList(value).length || 1),
    0,
  );

const isReadOnly = (path: Path) => path.some(({ attribute }) => attribute.mutability === "readOnly");

/** Reads an object whose keys are attributes or paths. What is unknown or read-only is passed over. */
function readObject(edit: Edit, op: Operation["op"], parent: Attribute, above: Path, object: unknown): void {
  if (!isObject(object)) throw refusal("invalidValue", `The value for ${parent.name} must be an object.`);
  for (const [key, value] of Object.entries(object)) {
    tolerating(edit, () => {
      const path = key.trim() ? parsePath(parent, key) : undefined;
      if (!path || isReadOnly(path)) return;
      const attribute = path[0]?.attribute;
      // A null clears an attribute, but a serializer's stray one must not change anybody's access.
      if (value === null && (attribute === ACTIVE || attribute === MEMBERS || attribute?.required)) return;
      if (attribute) readValue(edit, op, [...above, ...path], value);
      // The attributes are under their schema's URN. Taking that name away keeps this from nesting for ever.
      else readObject(edit, op, { ...parent, name: "the schema" }, above, value);
    });
  }
}

function readValue(edit: Edit, op: Operation["op"], path: Path, sent: unknown): void {
  const attribute = path.at(-1)?.attribute as Attribute;
  const isNothing = sent === undefined || sent === null;
  // The parts of `name` or of the extension are set one by one. A manager's go with its `value`, if that is sent.
  const leavesValue = isObject(sent) && orAbsent(sent) && propertyOf(sent, "value") === undefined;
  const hasLooseParts =
    attribute.subAttributes && !attribute.multiValued && (!partOf(attribute, "value") || leavesValue);
  if (hasLooseParts && op !== "remove" && !isNothing) {
    readObject(edit, op, attribute, path, sent);
    return;
  }
  const value = isNothing || (op === "remove" && !attribute.multiValued) ? undefined : coerce(attribute, sent);
  if (attribute.required && !String(value ?? "").trim())
    throw refusal(op === "remove" ? "mutability" : "invalidValue", `${attribute.name} is required.`);
  if (value !== undefined) edit.operations.push({ op, path, value });
  else if (op !== "add" || !attribute.multiValued) edit.operations.push({ op: "remove", path });
}

/** The body of a POST or PUT. */
export function readResource(type: ResourceType, body: Attributes): Edit {
  const { root, uniqueName } = type;
  const edit: Edit = { isWhole: true, operations: [], faults: [] };
  readObject(edit, "replace", root, [], body);
  requireFew(type, sizeOf(edit));
  if (edit.operations.some(({ path }) => path[0]?.attribute.name === uniqueName)) return edit;
  throw refusal("invalidValue", `${uniqueName} is required, and must be text.`);
}

export function readPatch(type: ResourceType, body: Attributes): Edit {
  const sent = asList(propertyOf(body, "Operations"));
  if (sent.length === 0) throw refusal("invalidSyntax", "A PATCH needs a list of Operations.");
  requireFew(type, sent.length);

  const edit: Edit = { isWhole: false, operations: [], faults: [] };
  const misses: Problem[] = [];
  for (const operation of sent) {
    tolerating(edit, () => {
      const miss = readOperation(edit, type, operation);
      if (miss) misses.push(miss);
    });
  }
  requireFew(type, sizeOf(edit));
  if (misses.length === sent.length) edit.faults = misses;
  return edit;
}

/** Paths that providers rightly send, though Muster keeps nothing of them. */
const NOT_KEPT = /^\s*(urn:|password\s*$)/i;

/** If its path leads nowhere, returns why. That fails only a request that does nothing else. */
function readOperation(edit: Edit, { root, related }: ResourceType, sent: unknown): Problem | undefined {
  const [name, text, value] = ["op", "path", "value"].map((key) => (isObject(sent) ? propertyOf(sent, key) : null));
  const op = OPS.find((known) => typeof name === "string" && known === name.trim().toLowerCase());
  if (!op) throw refusal("invalidSyntax", "Each operation needs an op of add, replace or remove.");
  if (op !== "remove" && value === undefined) throw refusal("invalidValue", `The op ${op} needs a value.`);
  const pathText = text ?? "";
  if (typeof pathText !== "string") throw refusal("invalidPath", "A path must be text.");

  const path = pathText.trim() ? parsePath(root, pathText) : [];
  if (!path) return NOT_KEPT.test(pathText) ? undefined : UNKNOWN_PATH;
  if (isReadOnly(path)) return READ_ONLY_PATH;
  if (path.length > 0) readValue(edit, op, path, value);
  else if (related === MEMBERS && Array.isArray(value) && value.length > 0)
    readValue(edit, op, [{ attribute: MEMBERS }], value);
  else if (op === "remove" && !isObject(value)) throw refusal("noTarget", "The op remove needs a path.");
  else readObject(edit, op, root, [], value);
  return undefined;
}

const UNKNOWN_PATH = refusal("invalidPath", "The path names an attribute that Muster does not keep.");
const READ_ONLY_PATH = refusal("mutability", "The path names an attribute that cannot be changed.");
