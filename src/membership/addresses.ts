import { groupBy, maxBy } from "../collections.ts";
import type { DirectoryUser, Tenure } from "./sources.ts";

/** Something other than a directory user that was tied to an address at some time, such as an invitation. */
export interface Claim {
  /** The id of the account or member that makes it. */
  by: string;
  address: string;
  at: number;
  /** When the claimant itself gave the address up. */
  until: number;
  trusted: boolean;
  stands: boolean;
}

export type AddressBook = ReturnType<typeof addressBook>;

/** Answers who held an address when. Addresses change hands, so "the same address" alone is not "the same person". */
export function addressBook(directoryUsers: DirectoryUser[], claims: Claim[]) {
  const tenures = groupBy(
    directoryUsers.flatMap((user) => user.tenures),
    (tenure) => tenure.address,
  );
  const claimsByAddress = groupBy(claims, (claim) => claim.address);
  const tenuresAt = (address: string) => tenures.get(address) ?? [];
  const claimsAt = (address: string) => claimsByAddress.get(address) ?? [];

  /** Those who held the address at the time of the claim or since, the first to give it up first. */
  function holdersOf(claim: Pick<Claim, "address" | "at" | "until">): Tenure[] {
    return tenuresAt(claim.address)
      .filter((tenure) => tenure.until > claim.at && tenure.from < claim.until)
      .sort((a, b) => (a.until === b.until ? a.from - b.from : a.until - b.until));
  }

  /** Whether the holder left this address for one that somebody else already had, and so went to that member. */
  function endedInMove({ holder, address, next }: Tenure): boolean {
    if (!next) return false;
    const heldByAnother = (other: Tenure) =>
      other.holder !== holder && other.from < next.from && other.until > next.from;
    const claimedByAnother = (claim: Claim) =>
      claim.trusted &&
      claim.stands &&
      claim.at < next.from &&
      holdersOf(claim).find((tenure) => tenure.until > next.from || !tenure.next) === next &&
      !claimsAt(address).some(({ by }) => by === claim.by);
    return tenuresAt(next.address).some(heldByAnother) || claimsAt(next.address).some(claimedByAnother);
  }

  /** The last leaver to have had the address before the claim was made. */
  function leaverBefore(claim: Claim): DirectoryUser | undefined {
    const ended = tenuresAt(claim.address).filter(
      ({ holder, until, next }) => holder.state === "deprovisioned" && until <= claim.at && !next,
    );
    return maxBy(ended, (tenure) => tenure.until)?.holder;
  }

  return { tenuresAt, holdersOf, endedInMove, leaverBefore };
}
