import { setTimeout as sleep } from "node:timers/promises";
import { randomText } from "../../src/ids.ts";

let lastTime = 0;

/** Now, but never the same moment twice. */
function tick() {
  lastTime = Math.max(Date.now(), lastTime + 1);
  return new Date(lastTime).toISOString();
}

/** Making many events runs `tick` ahead of the real clock. After this, what is done by hand is dated later than them all. */
export const clockCatchesUp = () => sleep(Math.max(0, lastTime + 2 - Date.now()));

/** A clock in the past, a second a step, for stories in which nothing is done by hand. */
export function pastClock() {
  let time = Date.UTC(2025, 0);
  return () => {
    time += 1000;
    return new Date(time).toISOString();
  };
}

let idsMade = 0;

/** Like WorkOS's ULIDs: 26 characters, of which the first 10 go up over time. */
const newId = (prefix) =>
  `${prefix}_${`01${(idsMade++).toString(32).padStart(8, "0")}${randomText(16)}`.toUpperCase()}`;

/** Makes objects and events as WorkOS puts them on the wire. Each is dated when it is made. */
export function workosEvents(orgId, now = tick) {
  const directoryId = newId("directory");
  const dated = (object) => {
    const at = now();
    return { created_at: at, updated_at: at, ...object };
  };
  const event = (type, data) => ({
    object: "event",
    id: newId("event"),
    event: type,
    data: { ...data },
    created_at: now(),
  });
  const on = (type) => (object, changes) => event(type, { ...object, ...changes });
  const inDirectory = { directory_id: directoryId, organization_id: orgId };
  const pair = (type) => (user, group) =>
    event(type, { directory_id: user.directory_id, user: { ...user }, group: { ...group } });
  const directory = {
    object: "directory",
    id: directoryId,
    organization_id: orgId,
    type: "okta scim v2.0",
    name: "Okta",
  };

  return {
    orgId,
    directoryId,
    event,
    user: (email, fields) =>
      dated({
        object: "directory_user",
        id: newId("directory_user"),
        ...inDirectory,
        idp_id: randomText(20),
        email,
        first_name: "Sam",
        last_name: "Sample",
        emails: [],
        job_title: "Software Engineer",
        username: email,
        state: "active",
        raw_attributes: {},
        custom_attributes: { department: "Engineering" },
        role: { slug: "member" },
        ...fields,
      }),
    group: (name, fields) =>
      dated({
        object: "directory_group",
        id: newId("directory_group"),
        idp_id: randomText(20),
        ...inDirectory,
        name,
        raw_attributes: {},
        ...fields,
      }),
    account: (email, fields) => dated({ object: "user", id: newId("user"), email, email_verified: true, ...fields }),
    membership: (account, slug = "member", fields = {}) =>
      dated({
        object: "organization_membership",
        id: newId("om"),
        user_id: account.id,
        organization_id: orgId,
        status: "active",
        role: { slug },
        directory_managed: false,
        ...fields,
      }),
    invitation: (email, role_slug = "member", fields = {}) =>
      dated({
        object: "invitation",
        id: newId("invitation"),
        email,
        state: "pending",
        organization_id: orgId,
        role_slug,
        accepted_user_id: null,
        ...fields,
      }),

    userCreated: on("dsync.user.created"),
    userUpdated: on("dsync.user.updated"),
    userDeleted: on("dsync.user.deleted"),
    groupCreated: on("dsync.group.created"),
    groupUpdated: on("dsync.group.updated"),
    groupDeleted: on("dsync.group.deleted"),
    added: pair("dsync.group.user_added"),
    removed: pair("dsync.group.user_removed"),
    directoryActivated: () => event("dsync.activated", { ...directory, state: "active" }),
    directoryDeleted: () => event("dsync.deleted", { ...directory, state: "deleting" }),
    accountCreated: on("user.created"),
    accountUpdated: on("user.updated"),
    accountDeleted: on("user.deleted"),
    membershipCreated: on("organization_membership.created"),
    membershipUpdated: on("organization_membership.updated"),
    membershipDeleted: on("organization_membership.deleted"),
    invited: on("invitation.created"),
    accepted: (invitation, account) =>
      event("invitation.accepted", { ...invitation, state: "accepted", accepted_user_id: account?.id ?? null }),
  };
}
