import { getTableName } from "drizzle-orm";
import { read } from "../db/gather.ts";
import type { OrgTx } from "../db/org-transaction.ts";
import { type projects, teams } from "../db/schema/teams.ts";
import { randomText, sha256 } from "../ids.ts";
import { Problem } from "../problem.ts";
import { MAX_SLUG_LENGTH } from "../text.ts";

const SUFFIX_ROOM = 9;
const NUMBERED_SUFFIXES = [2, 3, 4, 5, 6, 7, 8, 9];

type Slugged = typeof teams | typeof projects;

/** A name with no Latin letter or digit gets `fallback` and a short hash of itself. */
export function slugify(name: string, fallback: string): string {
  const words = name
    .normalize("NFKD")
    .replace(/\p{M}/gu, "")
    .toLowerCase()
    .replaceAll("ß", "ss")
    .match(/[a-z0-9]+/g);
  if (!words) return `${fallback}-${sha256(name).slice(0, 6)}`;
  return trimTo(words.join("-"), MAX_SLUG_LENGTH);
}

const trimTo = (slug: string, length: number) => slug.slice(0, length).replace(/-$/, "");

type Reader = Pick<OrgTx, "tx" | "org">;

/** Rows that are to replace those that are stored, by id. */
type Drafted = ReadonlyMap<string, { slug: string; deletedAt: Date | null }>;

async function takenAmong({ tx, org }: Reader, table: Slugged, slugs: string[], drafted: Drafted = new Map()) {
  const taken = `select id, slug from muster.${getTableName(table)} where org_id = $1 and deleted_at is null and slug = any($2::text[])`;
  const stored = await read<{ id: string; slug: string }>(tx, taken, [org.id, slugs]);
  const live = [...stored.filter(({ id }) => !drafted.has(id)), ...[...drafted.values()].filter((it) => !it.deletedAt)];
  return new Set(live.map(({ slug }) => slug));
}

/** Returns a function that hands out each of `wanted`, with a suffix if it is taken. */
export async function slugDispenser(scope: Reader, table: Slugged, wanted: string[], drafted?: Drafted) {
  const stem = (slug: string) => trimTo(slug, MAX_SLUG_LENGTH - SUFFIX_ROOM);
  const candidates = (slug: string) => [slug, ...NUMBERED_SUFFIXES.map((suffix) => `${stem(slug)}-${suffix}`)];
  const taken =
    wanted.length > 0 ? await takenAmong(scope, table, wanted.flatMap(candidates), drafted) : new Set<string>();
  return (slug: string): string => {
    const free = candidates(slug).find((it) => !taken.has(it)) ?? `${stem(slug)}-${randomText(8).toLowerCase()}`;
    taken.add(free);
    return free;
  };
}

export async function freeSlug(scope: Reader, table: Slugged, wanted: string, drafted?: Drafted): Promise<string> {
  return (await slugDispenser(scope, table, [wanted], drafted))(wanted);
}

/** A slug that someone asked for is given as it is or not at all. */
export async function exactSlug(scope: OrgTx, table: Slugged, slug: string): Promise<string> {
  if ((await takenAmong(scope, table, [slug])).size === 0) return slug;
  const what = table === teams ? "team" : "project";
  throw new Problem(409, "slug_taken", `Another ${what} already has the slug ${slug}.`, { field: "slug" });
}
