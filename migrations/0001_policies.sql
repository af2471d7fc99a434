CREATE TABLE "muster"."policies" (
	"id" text COLLATE "C" PRIMARY KEY NOT NULL,
	"org_id" text COLLATE "C" NOT NULL,
	"name" text NOT NULL,
	"source" text NOT NULL,
	"warnings" jsonb NOT NULL,
	"updated_at" timestamp (3) with time zone NOT NULL,
	"deleted_at" timestamp (3) with time zone
);
--> statement-breakpoint
CREATE INDEX "policies_by_org" ON "muster"."policies" USING btree ("org_id","id");