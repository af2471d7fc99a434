CREATE TABLE "muster"."sessions" (
	"hash" text COLLATE "C" PRIMARY KEY NOT NULL,
	"key_hash" text,
	"operator_proof" text,
	"is_ticket" boolean DEFAULT false NOT NULL,
	"expires_at" timestamp (3) with time zone NOT NULL
);
