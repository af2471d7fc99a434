CREATE TABLE "muster"."service_keys" (
	"id" text COLLATE "C" PRIMARY KEY NOT NULL,
	"name" text NOT NULL,
	"role" text NOT NULL,
	"hash" text COLLATE "C" NOT NULL,
	"last_four" text NOT NULL,
	"created_at" timestamp (3) with time zone DEFAULT now() NOT NULL,
	"expires_at" timestamp (3) with time zone,
	"last_used_at" timestamp (3) with time zone,
	"revoked_at" timestamp (3) with time zone,
	CONSTRAINT "service_keys_hash_unique" UNIQUE("hash")
);
--> statement-breakpoint
ALTER TABLE "muster"."api_keys" ADD COLUMN "made_by" text COLLATE "C";
--> statement-breakpoint
ALTER TABLE "muster"."api_keys" ADD COLUMN "maker_voided_at" bigint DEFAULT 0 NOT NULL;
--> statement-breakpoint
ALTER TABLE "muster"."api_keys" ADD COLUMN "known_to" text COLLATE "C";
--> statement-breakpoint
-- Who made each stored key, directly or through other keys. The records are read as text, since one may have been altered.
WITH RECURSIVE made AS (
	SELECT "org_id",
		substring("body" from '"target":\{"type":"key","id":"(\w+)"') AS "key_id",
		substring("body" from '^\{"actor":\{"type":"(\w+)"') AS "actor_type",
		substring("body" from '^\{"actor":\{"type":"\w+","id":"(\w+)"') AS "actor_id"
	FROM "muster"."audit_records" WHERE "type" = 'key.created'
), traced AS (
	SELECT "org_id", "key_id", "actor_id" AS "user_id" FROM made WHERE "actor_type" = 'user'
	UNION
	SELECT made."org_id", made."key_id", traced."user_id"
	FROM made JOIN traced ON made."org_id" = traced."org_id" AND made."actor_id" = traced."key_id"
)
UPDATE "muster"."api_keys" SET "known_to" = traced."user_id"
FROM traced WHERE "api_keys"."org_id" = traced."org_id" AND "api_keys"."id" = traced."key_id";
--> statement-breakpoint
CREATE TABLE "muster"."portal_users" (
	"org_id" text COLLATE "C" NOT NULL,
	"user_id" text COLLATE "C" NOT NULL,
	CONSTRAINT "portal_users_org_id_user_id_pk" PRIMARY KEY("org_id","user_id")
);
--> statement-breakpoint
ALTER TABLE "muster"."sessions" ADD COLUMN "member" jsonb;
