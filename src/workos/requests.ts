import { z } from "zod";
import { type Call, call, type WorkOSClient } from "./client.ts";
import { WorkOSError } from "./errors.ts";

// The SDK's typed methods drop fields and throw a whole page away for one odd item, so reads take the wire form.

export const PAGE_SIZE = 100;

type Query = Record<string, string | number | undefined>;

/** An answer that cannot be read is a fault, never an empty result. */
export function readAnswer<T>(schema: z.ZodType<T>, answer: unknown, doing: string): T {
  const result = schema.safeParse(answer);
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  throw new WorkOSError(
    `WorkOS's answer while ${doing} cannot be read: ${issue?.path.join(".")} ${issue?.message}.`,
    502,
  );
}

export async function get<T>(client: WorkOSClient, options: Call, path: string, schema: z.ZodType<T>, query?: Query) {
  const { data } = await call(client, options, (sdk) => sdk.get<unknown>(path, { query }));
  return readAnswer(schema, data, options.doing);
}

export const listOf = <T>(item: z.ZodType<T>) =>
  z.object({ data: z.array(item), list_metadata: z.object({ after: z.string().nullish() }) });

/** Without an `order`, several of WorkOS's lists lead on by `before`, and their first page looks like the last. */
export async function* pages<T>(client: WorkOSClient, options: Call, path: string, item: z.ZodType<T>, query: Query) {
  const schema = listOf(item);
  for (let after: string | undefined; ; ) {
    const page = await get(client, options, path, schema, { ...query, order: "desc", limit: PAGE_SIZE, after });
    yield page.data;
    const next = page.list_metadata.after;
    if (!next) return;
    if (next === after) throw new WorkOSError(`WorkOS sent the same page twice while ${options.doing}.`, 502);
    after = next;
  }
}
