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

  /** The ids of those who already had the address when a directory user came to it from another, or came back to it. */
  function alreadyThere(arrival: Tenure): string[] {
    const { holder, address, from } = arrival;
    const earlier = holder.tenures.slice(0, holder.tenures.indexOf(arrival));
    if (earlier.length === 0) return [];
    const isOwn = ({ by }: Claim) =>
      earlier.some((tenure) =>
        claimsAt(tenure.address).some((claim) => claim.by === by && holdersOf(claim).includes(tenure)),
      );
    const holders = tenuresAt(address).filter(
      (other) => other.holder !== holder && other.from < from && other.until > from,
    );
    const claims = claimsAt(address).filter(
      (claim) => claim.trusted && claim.stands && claim.at < from && holdersOf(claim)[0] === arrival && !isOwn(claim),
    );
    return [...holders.map((other) => other.holder.id), ...claims.map(({ by }) => by)];
  }

  /** Whether the holder left this address for one that somebody else had, and so went to that member. */
  const endedInMove = ({ next }: Tenure) => next !== undefined && alreadyThere(next).length > 0;

  /** The last leaver to have had the address before the claim was made. */
  function leaverBefore(claim: Claim): DirectoryUser | undefined {
    const ended = tenuresAt(claim.address).filter(
      ({ holder, until, next }) => holder.state === "deprovisioned" && until <= claim.at && !next,
    );
    return maxBy(ended, (tenure) => tenure.until)?.holder;
  }

  return { tenuresAt, holdersOf, alreadyThere, endedInMove, leaverBefore };
}
