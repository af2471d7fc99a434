CREATE TABLE "muster"."actions" (
	"name" text COLLATE "C" PRIMARY KEY NOT NULL,
	"roles" jsonb NOT NULL,
	"scope" text NOT NULL
);
--> statement-breakpoint
CREATE TABLE "muster"."role_aliases" (
	"slug" text COLLATE "C" PRIMARY KEY NOT NULL,
	"role" text NOT NULL
);
--> statement-breakpoint
CREATE INDEX "facts_by_slugs" ON "muster"."facts" USING btree (jsonb_hash_extended(coalesce(history->0->'roles', history->0->'role'), 0)) WHERE kind in ('membership', 'invitation') and (history->0->>'role' not in ('owner', 'admin', 'member', 'auditor') or history->0->'roles' is not null);
