DROP INDEX "muster"."facts_pairs_by_group";--> statement-breakpoint
DROP INDEX "muster"."audit_records_by_user";--> statement-breakpoint
-- A hash that was tampered with may not be hexadecimal. It is kept as it reads, for verification to report.
ALTER TABLE "muster"."audit_records" ALTER COLUMN "hash" SET DATA TYPE bytea USING
	CASE WHEN length("hash") % 2 = 0 AND "hash" !~ '[^0123456789abcdef]' THEN decode("hash", 'hex') ELSE convert_to("hash", 'UTF8') END;--> statement-breakpoint
CREATE INDEX "facts_pairs_by_group" ON "muster"."facts" USING btree (hashtextextended(id, 0),"org_id","subject") WHERE kind = 'pair';--> statement-breakpoint
CREATE INDEX "audit_records_by_user" ON "muster"."audit_records" USING btree ("user_id");
