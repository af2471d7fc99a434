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
