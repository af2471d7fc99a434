import { z } from "zod";
import { authorize } from "../../access/authorize.ts";
import type { Caller } from "../../access/caller.ts";
import * as input from "../../inputs.ts";
import type { Services } from "../../services.ts";
import { requireWorkOS } from "../../workos/client.ts";
import { portalLink } from "../../workos/invitations.ts";

export const portalRequest = z.strictObject({
  intent: input.word(["sso", "dsync"]),
  returnUrl: input
    .line(2000)
    .pipe(z.url({ protocol: /^https?$/, error: "must be an http or https URL" }))
    .optional(),
});

/** A short-lived link to WorkOS's Admin Portal, where the customer sets up SSO or their directory. */
export async function createPortalLink(
  services: Services,
  caller: Caller,
  { intent, returnUrl }: z.infer<typeof portalRequest>,
) {
  if (intent === "sso") await authorize(services.db, caller, "sso.manage");
  return portalLink(requireWorkOS(services), caller.orgId, intent, returnUrl);
}
