import { sha256 } from "./ids.ts";

const ENDING = "@erased.invalid";

export const STAND_IN_PATTERN = `%${ENDING}`;

export const isStandIn = (text: string | null | undefined) => text?.endsWith(ENDING) ?? false;

/**
 * Takes the place of an erased address, or of a provider's id, which is often one. The same text always gets the same
 * stand-in, so the rules still see which records shared it. It differs from one organization to the next.
 */
export const standIn = (orgId: string, text: string) =>
  isStandIn(text) ? text : `${sha256(`${orgId} ${text.normalize("NFC")}`).slice(0, 32)}${ENDING}`;
