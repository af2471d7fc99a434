-- Everyone's access is worked out again by the corrected rules, through the brake, unless that is owed already.
INSERT INTO "muster"."inbox" (id, kind, type, org_id, payload)
SELECT 'upgrade_returners_' || id, 'slice', 'muster.slice', id, '{"task":{"kind":"replan"}}' FROM "muster"."orgs" org
WHERE NOT EXISTS (SELECT FROM "muster"."inbox" owed WHERE owed.id = 'upgrade_' || org.id AND owed.status = 'pending');
