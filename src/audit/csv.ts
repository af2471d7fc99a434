import type { Db } from "../db/connect.ts";
import { type AuditFilter, type AuditView, listAudit } from "./read.ts";

const json = (values: object | null) => values && JSON.stringify(values);

const COLUMNS: Record<string, (record: AuditView) => string | null | undefined> = {
  id: (record) => record.id,
  at: (record) => record.at.toISOString(),
  type: (record) => record.type,
  actorType: ({ actor }) => actor.type,
  actorId: ({ actor }) => actor.id,
  actorName: ({ actor }) => actor.email ?? actor.name,
  cause: (record) => record.cause,
  targetType: ({ target }) => target.type,
  targetId: ({ target }) => target.id,
  targetName: ({ target }) => target.name,
  userId: (record) => record.userId,
  email: (record) => record.email,
  before: (record) => json(record.before),
  after: (record) => json(record.after),
  hash: (record) => record.hash,
};

/**
 * An apostrophe keeps a spreadsheet from running a cell as a formula. One goes after each semicolon too, since a
 * spreadsheet in many locales splits there and pays the quotes no heed.
 */
function cell(text: string): string {
  const inert = text.replace(/(^|;)(?=[\s"]*[=+\-@＝＋－＠]|[\t\r])/g, "$1'");
  return /[",;\t\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

const row = (cells: (string | null | undefined)[]) => `${cells.map((text) => cell(text ?? "")).join(",")}\r\n`;

/** Every record that matches, read a page at a time as the client takes them. */
export async function auditCsv(db: Db, orgId: string, filter: AuditFilter): Promise<Response> {
  const read = (cursor: string | undefined) => listAudit(db, orgId, { ...filter, cursor, limit: 1000 });
  const encoder = new TextEncoder();
  // Read before answering, so that a bad cursor is a 422 and not a broken download.
  let page = await read(filter.cursor);
  const body = new ReadableStream({
    // Without the byte-order mark, Excel reads the file in the local code page.
    start: (stream) => stream.enqueue(encoder.encode(`\uFEFF${row(Object.keys(COLUMNS))}`)),
    async pull(stream) {
      const rows = page.data.map((record) => row(Object.values(COLUMNS).map((column) => column(record))));
      stream.enqueue(encoder.encode(rows.join("")));
      if (page.nextCursor) page = await read(page.nextCursor);
      else stream.close();
    },
  });
  return new Response(body, {
    headers: { "content-type": "text/csv; charset=utf-8", "content-disposition": 'attachment; filename="audit.csv"' },
  });
}
