UPDATE "muster"."state" SET "value" = "value" || '{"hasStarted": true}' WHERE "name" = 'installation';
