SET LOCAL enable_seqscan = on;--> statement-breakpoint
CREATE TABLE "muster"."decisions" (
	"org_id" text COLLATE "C" NOT NULL,
	"subject" text COLLATE "C" NOT NULL,
	"id" text COLLATE "C" NOT NULL,
	"as_of" bigint NOT NULL,
	"at" bigint NOT NULL,
	"type" text NOT NULL,
	"address" text COLLATE "C",
	"role" text,
	"team_id" text COLLATE "C",
	"place" text,
	CONSTRAINT "decisions_org_id_subject_id_pk" PRIMARY KEY("org_id","subject","id")
);
--> statement-breakpoint
CREATE TABLE "muster"."write_backs" (
	"org_id" text COLLATE "C" NOT NULL,
	"workos_user_id" text COLLATE "C" NOT NULL,
	"membership_id" text COLLATE "C" NOT NULL,
	"at" bigint NOT NULL,
	"status" text NOT NULL,
	"state" text NOT NULL,
	CONSTRAINT "write_backs_pk" PRIMARY KEY("org_id","workos_user_id","membership_id","at","state")
);
--> statement-breakpoint
ALTER TABLE "muster"."members"
	ADD COLUMN "subject" text COLLATE "C",
	ADD COLUMN "as_of" bigint,
	ADD COLUMN "voided_at" bigint DEFAULT 0 NOT NULL,
	ADD COLUMN "merged_into" text COLLATE "C",
	ADD COLUMN "sign_ins" jsonb;
--> statement-breakpoint
-- A userId follows the source that it has had longest. One with no source follows its naming or restore.
UPDATE "muster"."members" member SET (subject, as_of, sign_ins) = (
	SELECT coalesce(
			oldest.id,
			CASE WHEN member.decisions ? 'admission' THEN 'dec_admission_' || member.id END,
			member.lineage->>0,
			member.id),
		-- A directory user may have moved here from another member. A WorkOS user may have passed on since.
		CASE WHEN EXISTS (SELECT FROM "muster"."facts" WHERE org_id = member.org_id AND subject = oldest.id AND kind = 'directoryUser')
			THEN extract(epoch FROM now()) * 1000 ELSE 0 END,
		CASE WHEN member.workos_user_id IS NULL THEN '{}' ELSE jsonb_build_object(member.workos_user_id, 0) END
	FROM (SELECT (
		SELECT id COLLATE "C" FROM jsonb_array_elements_text(member.lineage) WITH ORDINALITY AS source(id, position)
		WHERE member.source_ids ? id ORDER BY position LIMIT 1) AS id) oldest);
--> statement-breakpoint
-- A naming was made about an address, and so was the role that came with it.
INSERT INTO "muster"."decisions" (org_id, subject, id, as_of, at, type, address, role)
SELECT org_id, CASE WHEN decided.by_address THEN 'dec_admission_' || id ELSE subject END, 'dec_' || decided.name || '_' || id,
	CASE WHEN decided.by_address THEN 0 ELSE as_of END, (decisions->decided.name->>'at')::bigint, decided.type,
	decisions->decided.name->>'email', decisions->decided.name->>'role'
FROM "muster"."members", LATERAL (VALUES
	('admission', decisions->'admission'->>'kind', decisions->'admission'->>'kind' = 'named_owner'),
	('role', 'role', decisions->'admission'->>'kind' = 'named_owner' AND decisions->'role'->'at' = decisions->'admission'->'at'),
	('removal', 'removal', false)) AS decided(name, type, by_address)
WHERE decisions ? decided.name;
--> statement-breakpoint
-- A removal named every source, and holds for each even if they now turn out to be several people.
INSERT INTO "muster"."decisions" (org_id, subject, id, as_of, at, type)
SELECT org_id, source_id, 'dec_removal_' || id, (decisions->'removal'->>'at')::bigint, (decisions->'removal'->>'at')::bigint, 'removal'
FROM "muster"."members", jsonb_array_elements_text(decisions->'removal'->'sourceIds') AS source_id
ON CONFLICT DO NOTHING;
--> statement-breakpoint
INSERT INTO "muster"."decisions" (org_id, subject, id, as_of, at, type, team_id, place)
SELECT member.org_id, member.subject, 'dec_' || team_id || '_' || member.id, member.as_of, extract(epoch FROM at) * 1000, 'team', team_id, decision
FROM "muster"."team_decisions" JOIN "muster"."members" member ON member.id = user_id;
--> statement-breakpoint
-- Release 1 forgot a deactivation once it was undone, so it now looks like somebody else's, which would end a role
-- and manual teams. Those that a restored member still has are dated from the restore.
UPDATE "muster"."decisions" decided SET at = greatest(decided.at, (member.decisions->'admission'->>'at')::bigint + 1)
FROM "muster"."members" member
WHERE member.decisions->'admission'->>'kind' = 'restore' AND member.status = 'active'
	AND decided.org_id = member.org_id AND decided.subject = member.subject
	AND (decided.id = 'dec_role_' || member.id AND member.role_source = 'api'
		OR decided.id = 'dec_' || decided.team_id || '_' || member.id AND EXISTS (
			SELECT FROM "muster"."team_members" place
			WHERE place.user_id = member.id AND place.team_id = decided.team_id AND (place.pinned OR place.source = 'manual')));
--> statement-breakpoint
-- Each deactivation came after the last that was heard of its membership being active.
INSERT INTO "muster"."write_backs"
SELECT org_id, workos_user_id, membership_id, coalesce((
	SELECT max((version->>'at')::bigint) FROM "muster"."facts" fact, jsonb_array_elements(fact.history) AS version
	WHERE fact.org_id = made.org_id AND fact.subject = workos_user_id AND fact.kind = 'membership' AND fact.id = membership_id
		AND version->>'status' = 'active'), 0), 'inactive', 'made'
FROM "muster"."deactivations" made;
--> statement-breakpoint
-- Addresses are compared in NFC. Only what is not ASCII can differ.
UPDATE "muster"."facts" SET history = (
	SELECT jsonb_agg(CASE WHEN version->>'email' IS NULL THEN version
		ELSE version || jsonb_build_object('email', normalize(version->>'email', NFC)) END ORDER BY position)
	FROM jsonb_array_elements(history) WITH ORDINALITY AS versions(version, position))
WHERE CASE WHEN octet_length(history::text) > length(history::text) THEN history::text IS NOT NFC NORMALIZED END;
--> statement-breakpoint
UPDATE "muster"."decisions" SET address = normalize(address, NFC) WHERE octet_length(address) > length(address);--> statement-breakpoint
UPDATE "muster"."invites" SET email = normalize(email, NFC) WHERE octet_length(email) > length(email);--> statement-breakpoint
-- The keys that now share a circle with one that is there: admissions, addresses in NFC, and each directory's idp_ids.
CREATE TEMPORARY TABLE ties ON COMMIT DROP AS
SELECT org_id, 'dec_admission_' || id AS added, id AS known FROM "muster"."members" WHERE decisions ? 'admission'
UNION SELECT org_id, normalize(key, NFC), key FROM "muster"."circles" WHERE octet_length(key) > length(key)
UNION SELECT org_id,
	'idp:' || left(encode(sha256(convert_to(coalesce(directory_id, '') || ' ' || (version->>'idpId'), 'UTF8')), 'hex'), 20), subject
	FROM "muster"."facts", jsonb_array_elements(history) AS version WHERE kind = 'directoryUser' AND version->>'idpId' IS NOT NULL;
--> statement-breakpoint
ANALYZE ties;--> statement-breakpoint
INSERT INTO "muster"."circles" (key, org_id, circle)
SELECT added, ties.org_id, min(circle) FROM ties JOIN "muster"."circles" ON circles.org_id = ties.org_id AND key = known
GROUP BY added, ties.org_id ON CONFLICT DO NOTHING;
--> statement-breakpoint
DO $$ BEGIN LOOP
	UPDATE "muster"."circles" SET circle = merging.kept FROM (
		SELECT greatest(one.circle, other.circle) AS absorbed, min(least(one.circle, other.circle)) AS kept FROM ties
		JOIN "muster"."circles" one ON one.org_id = ties.org_id AND one.key = added
		JOIN "muster"."circles" other ON other.org_id = ties.org_id AND other.key = known
		WHERE one.circle <> other.circle GROUP BY 1) merging
	WHERE circle = merging.absorbed;
	EXIT WHEN NOT FOUND;
END LOOP; END $$;
--> statement-breakpoint
DELETE FROM "muster"."circles" WHERE CASE WHEN octet_length(key) > length(key) THEN key IS NOT NFC NORMALIZED END;--> statement-breakpoint
ALTER TABLE "muster"."members"
	ALTER COLUMN "subject" SET NOT NULL,
	ALTER COLUMN "as_of" SET NOT NULL,
	ALTER COLUMN "sign_ins" SET NOT NULL,
	DROP COLUMN "lineage",
	DROP COLUMN "decisions";
--> statement-breakpoint
DROP TABLE "muster"."team_decisions", "muster"."deactivations";--> statement-breakpoint
DROP INDEX "muster"."members_by_workos_user";--> statement-breakpoint
CREATE INDEX "members_by_sign_in" ON "muster"."members" USING gin ("sign_ins") WITH (fastupdate=false) WHERE workos_user_id is not null;--> statement-breakpoint
CREATE INDEX "decisions_by_time" ON "muster"."decisions" USING btree ("org_id","at");--> statement-breakpoint
CREATE INDEX "decisions_by_team" ON "muster"."decisions" USING btree ("team_id","subject") WHERE team_id is not null;--> statement-breakpoint
-- Everyone's access is worked out again by the corrected rules, through the brake.
INSERT INTO "muster"."inbox" (id, kind, type, org_id, payload)
SELECT 'upgrade_' || id, 'slice', 'muster.slice', id, '{"task":{"kind":"replan"}}' FROM "muster"."orgs";
