import { accountAt, accountsOf, create, isEntitled, isPresent, newId, update } from "./world.ts";

// How WorkOS behaves: one user for each address, and one membership for each user, which is reused.

export function ensureAccount(world, person) {
  const existing = accountAt(world, person.address);
  if (existing) return existing;
  if (accountsOf(world, person).length > 0) person.isTangled = true;
  const made = create(world, "user", "user.created", { email: person.address, email_verified: true });
  const account = { ...made, owner: person, membership: null, accepted: [], passedAt: 0, endedAt: 0, letInAt: 0 };
  account.addresses = [person.address];
  world.accounts.push(account);
  return account;
}

export function setRole(world, membership, slug, changes = {}) {
  const isNew = membership.wire.role.slug !== slug;
  const at = update(world, membership.wire, "organization_membership.updated", { role: { slug }, ...changes });
  if (isNew) Object.assign(membership, { roleSetAt: at, isRoleDirectorys: membership.wire.directory_managed });
  return at;
}

/** By a person, unless `byDirectory`. A membership that the directory manages stays so. */
export function openMembership(world, account, status, slug, byDirectory = false) {
  const { membership } = account;
  world.askedIn.push({ person: account.owner, address: account.wire.email, at: world.now() });
  if (!membership) {
    const fields = { user_id: account.wire.id, status, role: { slug }, directory_managed: byDirectory };
    const made = create(world, "om", "organization_membership.created", fields);
    const dates = { since: made.createdAt, roleSetAt: made.createdAt };
    account.membership = { ...made, ...dates, isDirectorys: byDirectory, isRoleDirectorys: byDirectory };
    if (status === "active" && !byDirectory) account.letInAt = made.createdAt;
    return;
  }
  const at = setRole(world, membership, slug, { status });
  if (status === "pending" || !membership.wire.directory_managed)
    Object.assign(membership, { since: at, isDirectorys: false });
  if (status === "active" && !membership.wire.directory_managed) account.letInAt = at;
  Object.assign(membership, { isHeld: false, isStray: false });
}

/** Somebody other than Muster deactivates or deletes it. */
export function endMembership(world, account, how) {
  const { membership, owner } = account;
  const [wasPresent, wasEntitled] = [isPresent(membership), isEntitled(world, owner)];
  const wasOpen = wasPresent || membership.wire.status === "pending";
  const at =
    how === "deactivate"
      ? update(world, membership.wire, "organization_membership.updated", { status: "inactive" })
      : update(world, membership.wire, "organization_membership.deleted");
  if (how === "delete") account.membership = null;
  membership.isStray = false;
  if (wasOpen) account.endedAt = at;
  if (wasPresent) endWhatRestedOn(world, account, wasEntitled, at);
}

export function deleteAccount(world, account) {
  if (account.membership) endMembership(world, account, "delete");
  const wasEntitled = isEntitled(world, account.owner);
  account.isDeleted = true;
  endWhatRestedOn(world, account, wasEntitled, update(world, account.wire, "user.deleted"));
}

function endWhatRestedOn(world, account, wasEntitled, at) {
  const { owner } = account;
  for (const admission of owner.admissions) admission.hasEnded = true;
  if (wasEntitled && !isEntitled(world, owner)) owner.lapses.push(at);
  for (const session of world.sessions) if (session.account === account) session.isOpen = false;
}

export function revokeInvitation(world, invitation, at = world.now()) {
  update(world, invitation.wire, "invitation.revoked", { state: "revoked" }, at);
  if (invitation.account.membership?.wire.status === "pending") endMembership(world, invitation.account, "delete");
}

/** Muster's call, whose echo is a webhook like any other. It leaves sessions open. */
export function writeBack(world, membership, status, at = world.now()) {
  // It may undo somebody else's deactivation that it has not heard of. That lets nobody in, and must not last.
  const wasPresent = isPresent(membership);
  Object.assign(membership, {
    isHeld: wasPresent && status === "inactive",
    isStray: !wasPresent && status === "active",
  });
  update(world, membership.wire, "organization_membership.updated", { status }, at);
}

export function openSession(world, account, person) {
  world.sessions.push({ id: newId(world, "session"), account, person, at: world.now(), isOpen: true });
}
