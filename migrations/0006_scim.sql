CREATE TABLE "muster"."scim_directories" (
	"id" text COLLATE "C" PRIMARY KEY NOT NULL,
	"org_id" text COLLATE "C" NOT NULL,
	"name" text NOT NULL,
	"token_hash" text COLLATE "C" NOT NULL,
	"last_four" text NOT NULL,
	"old_token_hash" text COLLATE "C",
	"old_token_expires_at" timestamp (3) with time zone,
	"created_at" timestamp (3) with time zone NOT NULL,
	"last_heard_at" timestamp (3) with time zone,
	"clock" bigint NOT NULL,
	"deleted_at" timestamp (3) with time zone
);
--> statement-breakpoint
CREATE TABLE "muster"."scim_resources" (
	"id" text COLLATE "C" PRIMARY KEY NOT NULL,
	"org_id" text COLLATE "C" NOT NULL,
	"directory_id" text COLLATE "C" NOT NULL,
	"type" text COLLATE "C" NOT NULL,
	"attributes" jsonb NOT NULL,
	"folded" jsonb NOT NULL,
	"name_key" text COLLATE "C" NOT NULL,
	"lookup_keys" jsonb NOT NULL,
	"address" text,
	"erased" boolean NOT NULL,
	"created_at" timestamp (3) with time zone NOT NULL,
	"modified_at" timestamp (3) with time zone NOT NULL
);
--> statement-breakpoint
CREATE TABLE "muster"."scim_members" (
	"group_id" text COLLATE "C" NOT NULL,
	"user_id" text COLLATE "C" NOT NULL,
	"org_id" text COLLATE "C" NOT NULL,
	"details" jsonb NOT NULL,
	CONSTRAINT "scim_members_group_id_user_id_pk" PRIMARY KEY("group_id","user_id")
);
--> statement-breakpoint
CREATE TABLE "muster"."scim_refusals" (
	"directory_id" text COLLATE "C" NOT NULL,
	"id" text COLLATE "C" NOT NULL,
	"org_id" text COLLATE "C" NOT NULL,
	"at" timestamp (3) with time zone DEFAULT now() NOT NULL,
	"request" text NOT NULL,
	"status" integer NOT NULL,
	"reason" text NOT NULL,
	CONSTRAINT "scim_refusals_directory_id_id_pk" PRIMARY KEY("directory_id","id")
);
--> statement-breakpoint
CREATE INDEX "scim_directories_by_org" ON "muster"."scim_directories" USING btree ("org_id","id");--> statement-breakpoint
CREATE UNIQUE INDEX "scim_directories_by_token" ON "muster"."scim_directories" USING btree ("token_hash");--> statement-breakpoint
CREATE INDEX "scim_directories_by_old_token" ON "muster"."scim_directories" USING btree ("old_token_hash");--> statement-breakpoint
CREATE INDEX "scim_resources_by_directory" ON "muster"."scim_resources" USING btree ("directory_id","type","id");--> statement-breakpoint
CREATE UNIQUE INDEX "scim_resources_by_name" ON "muster"."scim_resources" USING btree ("name_key");--> statement-breakpoint
CREATE INDEX "scim_resources_by_lookup" ON "muster"."scim_resources" USING gin ("lookup_keys" jsonb_path_ops) WITH (fastupdate=off);--> statement-breakpoint
CREATE INDEX "scim_members_by_user" ON "muster"."scim_members" USING btree ("user_id","group_id");
