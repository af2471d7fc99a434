import { z } from "zod";
import { newId, randomText, sha256 } from "../../ids.ts";
import * as input from "../../inputs.ts";
import { ROLES, type Role } from "../../rules/roles.ts";

// What an organization's keys and service keys have in common.

export const MAX_KEYS = 500;

export const keyFields = z.object({
  id: z.string(),
  name: z.string(),
  role: z.enum(ROLES),
  lastFour: z.string(),
  createdAt: z.date(),
  expiresAt: z.date().nullable(),
  lastUsedAt: z.date().nullable().describe("Kept to within a minute."),
});

export type KeyFields = z.infer<typeof keyFields>;

export const secretField = { key: z.string().describe("Shown this once.") };

export const newKey = (defaultRole: Role) =>
  z.strictObject({
    name: input.name,
    role: input.role.default(defaultRole),
    expiresAt: input.time.refine((date) => date.getTime() > Date.now(), "must be in the future").nullish(),
  });

export type NewKey = z.infer<ReturnType<typeof newKey>>;

export function mintKey(idPrefix: string, secretPrefix: string, { name, role, expiresAt = null }: NewKey) {
  // 238 random bits cannot be guessed, so a fast hash is enough.
  const key = `${secretPrefix}${randomText(40)}`;
  const view = {
    id: newId(idPrefix),
    name,
    role,
    lastFour: key.slice(-4),
    createdAt: new Date(),
    expiresAt,
    lastUsedAt: null,
  };
  return { key, hash: sha256(key), view };
}
