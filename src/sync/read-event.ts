import type { Work } from "../inbox/claim.ts";
import type { Fact } from "../rules/facts.ts";

export interface ReadEvent extends Work {
  facts: Fact[];
}
