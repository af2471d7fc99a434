CREATE INDEX "facts_strays" ON "muster"."facts" USING btree ("subject") WHERE org_id = '' and kind <> 'user';--> statement-breakpoint
CREATE INDEX "directory_groups_by_id" ON "muster"."directory_groups" USING btree ("id");--> statement-breakpoint
CREATE INDEX "listed_by_address" ON "muster"."listed" USING btree ((history->0->>'email')) WHERE history->0->>'email' is not null;--> statement-breakpoint
CREATE INDEX "listed_by_acceptor" ON "muster"."listed" USING btree ((history->0->>'acceptedUserId')) WHERE history->0->>'acceptedUserId' is not null;--> statement-breakpoint
CREATE TABLE "muster"."erasures" (
	"key" text COLLATE "C" NOT NULL,
	"org_id" text COLLATE "C" NOT NULL,
	"at" timestamp (3) with time zone NOT NULL,
	CONSTRAINT "erasures_key_org_id_pk" PRIMARY KEY("key","org_id")
);--> statement-breakpoint
ALTER TABLE "muster"."orgs" ADD COLUMN "has_erasures" boolean DEFAULT false NOT NULL;--> statement-breakpoint
CREATE INDEX "listed_layout" ON "muster"."listed" USING btree ("run_id","kind","subject") WHERE kind in ('organization', 'directory', 'group');--> statement-breakpoint
CREATE INDEX "listed_by_idp" ON "muster"."listed" USING btree ((history->0->>'idpId')) WHERE history->0->>'idpId' is not null;
