/** UTF-8, or what a byte-order mark says. Anything else is refused rather than guessed at. */
export function decodeText(bytes: Uint8Array): string {
  const mark = (bytes[0] ?? 0) * 256 + (bytes[1] ?? 0);
  const encoding = mark === 0xfffe ? "utf-16le" : mark === 0xfeff ? "utf-16be" : "utf-8";
  return new TextDecoder(encoding, { fatal: true }).decode(bytes);
}

export const plural = (count: number, noun: string) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export function duration(seconds: number): string {
  if (seconds < 120) return `${Math.max(0, Math.round(seconds))} s`;
  if (seconds < 2 * 3600) return `${Math.round(seconds / 60)} min`;
  return seconds < 2 * 86_400 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86_400)} days`;
}

/** How many characters must be added, dropped or changed to make one text the other. */
function editDistance(from: string, to: string): number {
  let above = Array.from({ length: to.length + 1 }, (_, column) => column);
  for (const [line, letter] of [...from].entries()) {
    const row = [line + 1];
    for (const [column, other] of [...to].entries()) {
      const [changed = 0, dropped = 0] = above.slice(column);
      row.push(Math.min(changed + Number(letter !== other), dropped + 1, (row.at(-1) ?? 0) + 1));
    }
    above = row;
  }
  return above.at(-1) ?? 0;
}

/** The known word that was most likely meant, if its `spelling` is within a few slips, and fewer for a short word. */
export function nearest(typed: string, known: string[], spelling: (word: string) => string, slips: number) {
  const scored = known.map((word) => ({ word, distance: editDistance(typed, spelling(word)) }));
  const near = scored.filter(({ distance }) => distance <= Math.min(slips, typed.length / 2));
  return near.sort((a, b) => a.distance - b.distance)[0]?.word;
}

export const MAX_SLUG_LENGTH = 64;

export const SLUG = /^[a-z0-9]+(?:-[a-z0-9]+)*$/;
