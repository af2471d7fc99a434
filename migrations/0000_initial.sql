CREATE TABLE "muster"."circles" (
	"key" text COLLATE "C" NOT NULL,
	"org_id" text COLLATE "C" NOT NULL,
	"circle" text COLLATE "C" NOT NULL,
	CONSTRAINT "circles_key_org_id_pk" PRIMARY KEY("key","org_id")
);
--> statement-breakpoint
CREATE TABLE "muster"."directories" (
	"org_id" text COLLATE "C" NOT NULL,
	"id" text COLLATE "C" NOT NULL,
	"name" text,
	"state" text NOT NULL,
	"deleted_at" timestamp (3) with time zone,
	CONSTRAINT "directories_org_id_id_pk" PRIMARY KEY("org_id","id")
);
--> statement-breakpoint
CREATE TABLE "muster"."directory_groups" (
	"org_id" text COLLATE "C" NOT NULL,
	"id" text COLLATE "C" NOT NULL,
	"directory_id" text COLLATE "C",
	"name" text NOT NULL,
	"external_id" text,
	"state" text NOT NULL,
	"ended_at" timestamp (3) with time zone,
	"team_id" text COLLATE "C" NOT NULL,
	"role" text,
	"priority" integer DEFAULT 0 NOT NULL,
	CONSTRAINT "directory_groups_org_id_id_pk" PRIMARY KEY("org_id","id")
);
--> statement-breakpoint
CREATE TABLE "muster"."facts" (
	"org_id" text COLLATE "C" NOT NULL,
	"subject" text COLLATE "C" NOT NULL,
	"kind" text COLLATE "C" NOT NULL,
	"id" text COLLATE "C" NOT NULL,
	"directory_id" text COLLATE "C",
	"history" jsonb NOT NULL,
	CONSTRAINT "facts_org_id_subject_kind_id_pk" PRIMARY KEY("org_id","subject","kind","id")
);
--> statement-breakpoint
CREATE TABLE "muster"."event_counts" (
	"org_id" text COLLATE "C" NOT NULL,
	"hour" timestamp (3) with time zone NOT NULL,
	"applied" bigint NOT NULL,
	"failed" bigint NOT NULL,
	"lag_ms" bigint NOT NULL,
	CONSTRAINT "event_counts_org_id_hour_pk" PRIMARY KEY("org_id","hour")
);
--> statement-breakpoint
CREATE TABLE "muster"."inbox" (
	"id" text COLLATE "C" PRIMARY KEY NOT NULL,
	"seq" bigint GENERATED ALWAYS AS IDENTITY (sequence name "muster"."inbox_seq_seq" INCREMENT BY 1 MINVALUE 1 MAXVALUE 9223372036854775807 START WITH 1 CACHE 1),
	"kind" text COLLATE "C" DEFAULT 'event' NOT NULL,
	"type" text COLLATE "C" NOT NULL,
	"org_id" text COLLATE "C" NOT NULL,
	"directory_id" text COLLATE "C",
	"subject" text COLLATE "C" DEFAULT '' NOT NULL,
	"urgent" boolean DEFAULT false NOT NULL,
	"status" text COLLATE "C" DEFAULT 'pending' NOT NULL,
	"attempts" integer DEFAULT 0 NOT NULL,
	"error" text,
	"payload" text,
	"received_at" timestamp (3) with time zone DEFAULT now() NOT NULL,
	"retry_at" timestamp (3) with time zone,
	"settled_at" timestamp (3) with time zone
);
--> statement-breakpoint
CREATE TABLE "muster"."invites" (
	"id" text COLLATE "C" PRIMARY KEY NOT NULL,
	"org_id" text COLLATE "C" NOT NULL,
	"workos_invitation_id" text COLLATE "C" NOT NULL,
	"email" text COLLATE "C",
	"role" text NOT NULL,
	"state" text NOT NULL,
	"sent_at" timestamp (3) with time zone NOT NULL,
	"expires_at" timestamp (3) with time zone
);
--> statement-breakpoint
CREATE TABLE "muster"."members" (
	"id" text COLLATE "C" PRIMARY KEY NOT NULL,
	"org_id" text COLLATE "C" NOT NULL,
	"email" text COLLATE "C",
	"email_trusted" boolean NOT NULL,
	"name" text,
	"status" text NOT NULL,
	"role" text NOT NULL,
	"role_source" text NOT NULL,
	"role_group_id" text COLLATE "C",
	"directory_managed" boolean NOT NULL,
	"workos_user_id" text COLLATE "C",
	"source_ids" jsonb NOT NULL,
	"lineage" jsonb NOT NULL,
	"decisions" jsonb NOT NULL
);
--> statement-breakpoint
CREATE TABLE "muster"."api_keys" (
	"id" text COLLATE "C" PRIMARY KEY NOT NULL,
	"org_id" text COLLATE "C" NOT NULL,
	"name" text NOT NULL,
	"role" text NOT NULL,
	"hash" text COLLATE "C" NOT NULL,
	"last_four" text NOT NULL,
	"created_at" timestamp (3) with time zone DEFAULT now() NOT NULL,
	"expires_at" timestamp (3) with time zone,
	"last_used_at" timestamp (3) with time zone,
	"revoked_at" timestamp (3) with time zone,
	CONSTRAINT "api_keys_hash_unique" UNIQUE("hash")
);
--> statement-breakpoint
CREATE TABLE "muster"."audit_records" (
	"org_id" text COLLATE "C" NOT NULL,
	"seq" bigint NOT NULL,
	"type" text COLLATE "C" NOT NULL,
	"at" timestamp (3) with time zone NOT NULL,
	"user_id" text COLLATE "C",
	"body" text NOT NULL,
	"hash" text NOT NULL,
	CONSTRAINT "audit_records_org_id_seq_pk" PRIMARY KEY("org_id","seq")
);
--> statement-breakpoint
CREATE TABLE "muster"."orgs" (
	"id" text COLLATE "C" PRIMARY KEY NOT NULL,
	"name" text NOT NULL,
	"default_workflow_template" jsonb,
	"brake_percent" integer DEFAULT 20 NOT NULL,
	"brake_minimum" integer DEFAULT 10 NOT NULL,
	"policy_version" integer DEFAULT 0 NOT NULL,
	"audit_seq" bigint DEFAULT 0 NOT NULL,
	"audit_head" text DEFAULT '' NOT NULL,
	"created_at" timestamp (3) with time zone DEFAULT now() NOT NULL,
	"deleted_at" timestamp (3) with time zone,
	"deleted_by" text
);
--> statement-breakpoint
CREATE TABLE "muster"."state" (
	"name" text COLLATE "C" PRIMARY KEY NOT NULL,
	"value" jsonb NOT NULL
);
--> statement-breakpoint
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
CREATE TABLE "muster"."projects" (
	"id" text COLLATE "C" PRIMARY KEY NOT NULL,
	"org_id" text COLLATE "C" NOT NULL,
	"team_id" text COLLATE "C" NOT NULL,
	"name" text NOT NULL,
	"slug" text COLLATE "C" NOT NULL,
	"repository_url" text,
	"tracker" jsonb,
	"workflows" jsonb NOT NULL,
	"deleted_at" timestamp (3) with time zone,
	"deleted_with_team" boolean DEFAULT false NOT NULL
);
--> statement-breakpoint
CREATE TABLE "muster"."team_decisions" (
	"user_id" text COLLATE "C" NOT NULL,
	"team_id" text COLLATE "C" NOT NULL,
	"org_id" text COLLATE "C" NOT NULL,
	"decision" text NOT NULL,
	"at" timestamp (3) with time zone NOT NULL,
	CONSTRAINT "team_decisions_user_id_team_id_pk" PRIMARY KEY("user_id","team_id")
);
--> statement-breakpoint
CREATE TABLE "muster"."team_members" (
	"user_id" text COLLATE "C" NOT NULL,
	"team_id" text COLLATE "C" NOT NULL,
	"org_id" text COLLATE "C" NOT NULL,
	"source" text NOT NULL,
	"pinned" boolean NOT NULL,
	CONSTRAINT "team_members_user_id_team_id_pk" PRIMARY KEY("user_id","team_id")
);
--> statement-breakpoint
CREATE TABLE "muster"."teams" (
	"id" text COLLATE "C" PRIMARY KEY NOT NULL,
	"org_id" text COLLATE "C" NOT NULL,
	"name" text NOT NULL,
	"slug" text COLLATE "C" NOT NULL,
	"member_count" integer DEFAULT 0 NOT NULL,
	"directory_group_id" text COLLATE "C",
	"external_id" text,
	"linked_at" timestamp (3) with time zone,
	"reasserted_at" timestamp (3) with time zone,
	"deleted_at" timestamp (3) with time zone,
	"deleted_by" text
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
CREATE TABLE "muster"."intents" (
	"org_id" text COLLATE "C" NOT NULL,
	"key" text COLLATE "C" NOT NULL,
	"origin" jsonb NOT NULL,
	"at" timestamp (3) with time zone DEFAULT now() NOT NULL,
	CONSTRAINT "intents_org_id_key_pk" PRIMARY KEY("org_id","key")
);
--> statement-breakpoint
CREATE TABLE "muster"."timers" (
	"name" text COLLATE "C" PRIMARY KEY NOT NULL,
	"at" timestamp (3) with time zone NOT NULL,
	"holder" text
);
--> statement-breakpoint
ALTER TABLE "muster"."projects" ADD CONSTRAINT "projects_team_id_teams_id_fk" FOREIGN KEY ("team_id") REFERENCES "muster"."teams"("id") ON DELETE no action ON UPDATE no action;--> statement-breakpoint
CREATE INDEX "circles_by_circle" ON "muster"."circles" USING btree ("circle");--> statement-breakpoint
CREATE INDEX "directories_by_id" ON "muster"."directories" USING btree ("id");--> statement-breakpoint
CREATE INDEX "directory_groups_by_team" ON "muster"."directory_groups" USING btree ("team_id");--> statement-breakpoint
CREATE INDEX "facts_pairs_by_group" ON "muster"."facts" USING btree ("id","org_id","subject") WHERE kind = 'pair';--> statement-breakpoint
CREATE INDEX "facts_waiting" ON "muster"."facts" USING btree ("org_id","subject") WHERE kind = 'directoryUser' and history->0 @> '{"active": true, "email": null}';--> statement-breakpoint
CREATE INDEX "inbox_pending" ON "muster"."inbox" USING btree ("kind","org_id","urgent","subject","seq") WHERE status = 'pending';--> statement-breakpoint
CREATE INDEX "inbox_failed" ON "muster"."inbox" USING btree ("seq") WHERE status = 'failed';--> statement-breakpoint
CREATE INDEX "inbox_by_seq" ON "muster"."inbox" USING btree ("seq");--> statement-breakpoint
CREATE INDEX "inbox_prunable" ON "muster"."inbox" USING btree ("settled_at") WHERE status = 'applied' and payload is not null;--> statement-breakpoint
CREATE INDEX "invites_by_org" ON "muster"."invites" USING btree ("org_id","id");--> statement-breakpoint
CREATE INDEX "invites_by_workos_id" ON "muster"."invites" USING btree ("workos_invitation_id");--> statement-breakpoint
CREATE INDEX "members_by_email" ON "muster"."members" USING btree ("org_id",coalesce("email", ''),"id");--> statement-breakpoint
CREATE INDEX "members_by_workos_user" ON "muster"."members" USING btree ("workos_user_id") WHERE workos_user_id is not null;--> statement-breakpoint
CREATE INDEX "members_owners" ON "muster"."members" USING btree ("org_id","status") WHERE role = 'owner';--> statement-breakpoint
CREATE INDEX "api_keys_by_org" ON "muster"."api_keys" USING btree ("org_id","id");--> statement-breakpoint
CREATE INDEX "audit_records_by_user" ON "muster"."audit_records" USING btree ("user_id","seq");--> statement-breakpoint
CREATE INDEX "policies_by_org" ON "muster"."policies" USING btree ("org_id","id");--> statement-breakpoint
CREATE INDEX "sync_runs_by_org" ON "muster"."sync_runs" USING btree ("org_id","id");--> statement-breakpoint
CREATE INDEX "sync_runs_open" ON "muster"."sync_runs" USING btree ("org_id") WHERE status in ('running', 'held');--> statement-breakpoint
CREATE INDEX "sync_runs_good" ON "muster"."sync_runs" USING btree ("finished_at") WHERE status = 'done' and not dry_run;--> statement-breakpoint
CREATE UNIQUE INDEX "projects_live_slug" ON "muster"."projects" USING btree ("org_id","slug") WHERE deleted_at is null;--> statement-breakpoint
CREATE INDEX "projects_by_team" ON "muster"."projects" USING btree ("team_id");--> statement-breakpoint
CREATE INDEX "team_decisions_by_team" ON "muster"."team_decisions" USING btree ("team_id");--> statement-breakpoint
CREATE INDEX "team_members_by_team" ON "muster"."team_members" USING btree ("team_id");--> statement-breakpoint
CREATE UNIQUE INDEX "teams_live_slug" ON "muster"."teams" USING btree ("org_id","slug") WHERE deleted_at is null;--> statement-breakpoint
CREATE INDEX "teams_by_org" ON "muster"."teams" USING btree ("org_id","slug","id");