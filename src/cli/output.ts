/** Names come from directories, and must not be able to move the cursor or recolour the terminal. */
export const printable = (text: string) => text.replace(/[\p{Cc}\u2028\u2029\u202A-\u202E\u2066-\u2069]/gu, " ");

type Cell = string | number | boolean | Date | null | undefined;

function show(cell: Cell): string {
  if (cell instanceof Date) return `${cell.toISOString().slice(0, 19)}Z`;
  if (typeof cell === "boolean") return cell ? "yes" : "no";
  return printable(String(cell ?? "-"));
}

export function table(rows: Cell[][], indent = ""): string {
  const texts = rows.map((row) => row.map(show));
  const widths: number[] = [];
  for (const row of texts)
    for (const [column, text] of row.entries()) widths[column] = Math.max(widths[column] ?? 0, text.length);
  const pad = (row: string[]) => row.map((text, column) => text.padEnd(widths[column] ?? 0)).join("  ");
  return texts.map((row) => `${indent}${pad(row).trimEnd()}`).join("\n");
}

export interface OutputOptions {
  json?: boolean;
}

/** The value for programs, or the words for people. */
export function print({ json }: OutputOptions, value: unknown, words: string): void {
  console.log(json ? JSON.stringify(value, null, 2) : words);
}

/** Progress goes to stderr, so that it never gets into `--json`. */
export const progress = (words: string) => console.error(printable(words));
