/** Named in the URL after a form has been carried out. The words are fixed, so that a link cannot put its own there. */
const NOTICES = {
  saved: "Saved.",
  created: "Created.",
  deleted: "Deleted.",
  restored: "Restored.",
  invited: "Invitation sent.",
  revoked: "Revoked.",
  adopted: "Adopted. It no longer ends with its former maker.",
  added: "Added to the team.",
  left: "Removed from the team.",
  removed: "Removed. They have no access from now on.",
  erased: "Erased. Muster no longer has their name or addresses.",
  retrying: "Running again. Whatever fails again will be listed here.",
  dismissed: "Dismissed.",
  approved: "Approved and applied.",
  rejected: "Rejected. Nothing was changed.",
};

export type Notice = keyof typeof NOTICES;

export const noticeIn = ({ done = "" }: Record<string, string>) =>
  Object.hasOwn(NOTICES, done) ? NOTICES[done as Notice] : undefined;
