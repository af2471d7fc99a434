-- What was taken from a returner's member is decided about their directory user too. See `rules/returners.ts`.
WITH returners AS (
	SELECT member.org_id, member.subject, member.as_of, member.sign_ins, back.id AS user_id, (back.history->-1->>'at')::bigint AS seen_at
	FROM "muster"."members" member, jsonb_array_elements_text(member.source_ids) AS source_id, "muster"."facts" back
	WHERE back.org_id = member.org_id AND back.subject = source_id AND back.kind = 'directoryUser' AND back.history->0 @> '{"active": true}'
		AND EXISTS (
			SELECT FROM jsonb_array_elements_text(member.source_ids) AS other_id, "muster"."facts" gone
			WHERE gone.org_id = member.org_id AND gone.subject = other_id AND gone.kind = 'directoryUser' AND gone.history @> '[{"active": false}]')
)
INSERT INTO "muster"."decisions" (org_id, subject, id, as_of, at, type, role, team_id, place)
SELECT decided.org_id, user_id, decided.id || '_returner', decided.at, decided.at, decided.type, decided.role, decided.team_id, decided.place
FROM returners returner, LATERAL (
	-- By its `userId`, or by one of its WorkOS users while that was theirs.
	SELECT * FROM "muster"."decisions" it WHERE it.org_id = returner.org_id AND it.subject = returner.subject AND it.as_of = returner.as_of
	UNION
	SELECT it.* FROM jsonb_each_text(sign_ins) sign_in, "muster"."decisions" it
	WHERE it.org_id = returner.org_id AND it.subject = sign_in.key AND it.as_of >= sign_in.value::bigint
) decided
WHERE decided.at > seen_at AND (decided.type = 'removal' OR decided.role IN ('member', 'auditor') OR decided.place = 'remove')
ON CONFLICT DO NOTHING;
--> statement-breakpoint
-- Everyone's access is worked out again by the corrected rules, through the brake, unless that is owed already.
INSERT INTO "muster"."inbox" (id, kind, type, org_id, payload)
SELECT 'upgrade_returners_' || id, 'slice', 'muster.slice', id, '{"task":{"kind":"replan"}}' FROM "muster"."orgs" org
WHERE NOT EXISTS (SELECT FROM "muster"."inbox" owed WHERE owed.id = 'upgrade_' || org.id AND owed.status = 'pending');
