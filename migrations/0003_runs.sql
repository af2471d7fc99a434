UPDATE "muster"."state" SET "value" = "value" || '{"hasStarted": true}' WHERE "name" = 'installation';
--> statement-breakpoint
ALTER TABLE "muster"."sync_runs" ADD COLUMN "listed_at" timestamp (3) with time zone;
--> statement-breakpoint
UPDATE "muster"."sync_runs" SET "listed_at" = "created_at" WHERE "status" = 'done' AND NOT "dry_run";
--> statement-breakpoint
CREATE INDEX "sync_runs_listed" ON "muster"."sync_runs" USING btree ("org_id","listed_at") WHERE listed_at is not null;
--> statement-breakpoint
ALTER TABLE "muster"."listed" ADD COLUMN "version" jsonb DEFAULT '{}' NOT NULL;
--> statement-breakpoint
ALTER TABLE "muster"."listed" ALTER COLUMN "version" DROP DEFAULT;
