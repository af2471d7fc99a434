import { invalid } from "../problem.ts";

export interface PageRequest {
  cursor?: string | undefined;
  limit: number;
}

export interface Page<T> {
  data: T[];
  nextCursor: string | null;
}

const badCursor = () => invalid("cursor", "must be a nextCursor from this list");

/** Turns `limit + 1` rows into a page. */
export function pageOf<T>(rows: T[], limit: number, cursorOf: (row: T) => string): Page<T> {
  const data = rows.slice(0, limit);
  const last = data.at(-1);
  return { data, nextCursor: rows.length > limit && last !== undefined ? cursorOf(last) : null };
}

export const mapPage = <T, U>(page: Page<T>, present: (row: T) => U): Page<U> => ({
  data: page.data.map(present),
  nextCursor: page.nextCursor,
});

/** A cursor for a list that is sorted by some text, then by id. */
export const textCursor = (text: string, id: string) => Buffer.from(`${id} ${text}`).toString("base64url");

export function readTextCursor(cursor: string): { text: string; id: string } {
  const [, id, text] = /^([!-~]+) ([^\0]*)$/.exec(Buffer.from(cursor, "base64url").toString()) ?? [];
  if (id === undefined || text === undefined) throw badCursor();
  return { text, id };
}

export function readNumberCursor(cursor: string): number {
  if (!/^\d{1,15}$/.test(cursor.replace(/^0+(?=\d)/, ""))) throw badCursor();
  return Number(cursor);
}

const WALK_PAGE_SIZE = 1000;

/** Visits a long result a page at a time. `read` returns up to `limit` rows that follow `last`. */
export async function* walk<T>(read: (last: T | undefined, limit: number) => PromiseLike<T[]>): AsyncGenerator<T[]> {
  for (let last: T | undefined; ; ) {
    const rows = await read(last, WALK_PAGE_SIZE);
    if (rows.length > 0) yield rows;
    if (rows.length < WALK_PAGE_SIZE) return;
    last = rows.at(-1);
  }
}

export const slugPage = <T extends { id: string; slug: string }>(rows: T[], limit: number) =>
  pageOf(rows, limit, ({ slug, id }) => textCursor(slug, id));
