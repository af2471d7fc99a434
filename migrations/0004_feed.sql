CREATE TABLE "muster"."unpublished" (
	"org_id" text COLLATE "C" NOT NULL,
	"first_seq" bigint NOT NULL,
	"last_seq" bigint NOT NULL,
	CONSTRAINT "unpublished_org_id_first_seq_pk" PRIMARY KEY("org_id","first_seq")
);
--> statement-breakpoint
CREATE TABLE "muster"."feed" (
	"position" bigint PRIMARY KEY NOT NULL,
	"org_id" text COLLATE "C" NOT NULL,
	"first_seq" bigint NOT NULL,
	"last_seq" bigint NOT NULL
);
--> statement-breakpoint
CREATE TABLE "muster"."webhooks" (
	"id" text COLLATE "C" PRIMARY KEY NOT NULL,
	"url" text NOT NULL,
	"secret" text NOT NULL,
	"types" jsonb,
	"created_at" timestamp (3) with time zone DEFAULT now() NOT NULL
);
--> statement-breakpoint
CREATE TABLE "muster"."backlogs" (
	"webhook_id" text COLLATE "C" NOT NULL,
	"org_id" text COLLATE "C" NOT NULL,
	"first_seq" bigint NOT NULL,
	"last_seq" bigint NOT NULL,
	"behind" text COLLATE "C",
	CONSTRAINT "backlogs_webhook_id_org_id_pk" PRIMARY KEY("webhook_id","org_id")
);
--> statement-breakpoint
ALTER TABLE "muster"."backlogs" ADD CONSTRAINT "backlogs_webhook_id_webhooks_id_fk" FOREIGN KEY ("webhook_id") REFERENCES "muster"."webhooks"("id") ON DELETE cascade ON UPDATE no action;
--> statement-breakpoint
-- The feed starts with the records that are already there.
INSERT INTO "muster"."unpublished" SELECT "id", 1, "audit_seq" FROM "muster"."orgs" WHERE "audit_seq" > 0;
