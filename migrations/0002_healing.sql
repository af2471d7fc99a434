CREATE TABLE "muster"."listed" (
	"run_id" text COLLATE "C" NOT NULL,
	"subject" text COLLATE "C" NOT NULL,
	"kind" text COLLATE "C" NOT NULL,
	"id" text COLLATE "C" NOT NULL,
	"directory_id" text COLLATE "C",
	"history" jsonb,
	"live" boolean NOT NULL,
	CONSTRAINT "listed_run_id_subject_kind_id_pk" PRIMARY KEY("run_id","subject","kind","id")
);
--> statement-breakpoint
CREATE TABLE "muster"."sync_runs" (
	"id" text COLLATE "C" PRIMARY KEY NOT NULL,
	"org_id" text COLLATE "C" NOT NULL,
	"status" text NOT NULL,
	"dry_run" boolean NOT NULL,
	"progress" jsonb NOT NULL,
	"plan" jsonb,
	"error" text,
	"created_at" timestamp (3) with time zone DEFAULT now() NOT NULL,
	"finished_at" timestamp (3) with time zone
);
--> statement-breakpoint
CREATE TABLE "muster"."deactivations" (
	"org_id" text COLLATE "C" NOT NULL,
	"membership_id" text COLLATE "C" NOT NULL,
	"workos_user_id" text COLLATE "C" NOT NULL,
	"person_key" text COLLATE "C" NOT NULL,
	CONSTRAINT "deactivations_org_id_membership_id_pk" PRIMARY KEY("org_id","membership_id")
);
--> statement-breakpoint
CREATE INDEX "sync_runs_by_org" ON "muster"."sync_runs" USING btree ("org_id","id");--> statement-breakpoint
CREATE INDEX "sync_runs_open" ON "muster"."sync_runs" USING btree ("org_id") WHERE status in ('running', 'held');--> statement-breakpoint
CREATE INDEX "sync_runs_good" ON "muster"."sync_runs" USING btree ("finished_at") WHERE status = 'done' and not dry_run;--> statement-breakpoint
CREATE INDEX "inbox_prunable" ON "muster"."inbox" USING btree ("settled_at") WHERE status = 'applied' and payload is not null;