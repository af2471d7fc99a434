import type { Attributes, ScimResource } from "../db/schema/scim.ts";
import type { Stamp } from "../rules/facts.ts";
import { directoryUserFact } from "../workos/objects.ts";
import type { Edit } from "./protocol/operations.ts";
import { ACTIVE } from "./protocol/schema.ts";
import { asList, foldText } from "./protocol/values.ts";

// What a SCIM user means to Muster.

const ADDRESS = /^[^\s@]+@[^\s@]+$/;
/** What Entra puts before the name of a user whom it has deleted, and takes off if they are restored. */
const SOFT_DELETED = /^[0-9a-f]{32}/;

export const isActive = (attributes: Attributes) => attributes.active === true;

export function deactivates({ operations }: Edit): boolean {
  const last = operations.findLast(({ path }) => path[0]?.attribute === ACTIVE);
  return last !== undefined && last.value !== true;
}

/** The primary of `emails`, else the work one, else the only one, else `userName`. */
function addressIn({ emails, userName }: Attributes): string | null {
  const entries = (asList(emails) as Attributes[]).filter(({ value }) => ADDRESS.test(String(value).trim()));
  const chosen =
    entries.find(({ primary }) => primary) ??
    entries.find(({ type }) => foldText(String(type)) === "work") ??
    (entries.length === 1 ? entries[0] : undefined);
  const address = foldText(String(chosen?.value ?? userName).trim());
  return ADDRESS.test(address) ? address : null;
}

/** The columns of a user who was `before`, and for whom the provider now has `sent`. */
export function userColumns(before: ScimResource | undefined, sent: Attributes) {
  const isRehired = before && !isActive(before.attributes) && isActive(sent);
  if (before?.erased && !isRehired)
    return { attributes: { userName: before.id, active: isActive(sent) }, address: null, erased: true };
  const address = addressIn(sent);
  const isUnmoved = before && address?.replace(SOFT_DELETED, "") === before.address;
  return { attributes: sent, address: isUnmoved ? before.address : address, erased: false };
}

/** It has no `idp_id`: `externalId` may be missing, shared or changed, so a user is known by id alone. */
export function userFact({ id, directoryId, attributes, address, createdAt }: ScimResource, stamp: Stamp) {
  const { givenName, familyName, formatted } = (attributes.name ?? {}) as Attributes;
  const wire = {
    id,
    state: isActive(attributes) ? "active" : "inactive",
    email: address,
    first_name: givenName,
    last_name: familyName,
    name: formatted ?? attributes.displayName,
    created_at: createdAt.toISOString(),
  };
  return directoryUserFact(wire, stamp, directoryId);
}
