import { hash } from "node:crypto";
import { unique } from "../collections.ts";
import { lookupBy } from "../db/bulk.ts";
import { type Attributes, scimResources } from "../db/schema/scim.ts";
import type { ResourceType } from "./protocol/schema.ts";
import { asList, fold, foldText } from "./protocol/values.ts";

export const resourcesById = lookupBy(scimResources, scimResources.id);
export const resourcesByName = lookupBy(scimResources, scimResources.nameKey);

// A third of Entra's requests are lookups that miss. Each value that providers look up is stored as a digest, which
// fits in an index however long the value is, and finds nothing outside its directory.

export const LOOKED_UP = ["externalId", "displayName", "emails"];

/** `value` is folded. */
export const lookupKey = (directoryId: string, type: ResourceType, attribute: string, value: unknown) =>
  hash("sha256", `${directoryId} ${type.name} ${attribute} ${value}`, "base64url").slice(0, 22);

export const nameKeyOf = (directoryId: string, type: ResourceType, name: string) =>
  lookupKey(directoryId, type, type.uniqueName, foldText(name));

/** The columns that follow from a resource's attributes. */
export function indexed(directoryId: string, type: ResourceType, attributes: Attributes) {
  const folded = fold(type.root, attributes) as Attributes;
  const lookupKeys = LOOKED_UP.filter((name) => name !== type.uniqueName).flatMap((name) =>
    asList(folded[name]).map((one) => lookupKey(directoryId, type, name, (one as Attributes).value ?? one)),
  );
  const nameKey = nameKeyOf(directoryId, type, String(attributes[type.uniqueName]));
  return { folded, nameKey, lookupKeys: unique(lookupKeys) };
}
