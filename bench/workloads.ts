import { pastClock, workosEvents } from "../test/support/events.ts";

const GROUPS_PER_USER = 3;

/** A first sync: the directory, its groups, its users, then each group's members. */
export function firstSync(orgId, userCount, groupCount = userCount / 50) {
  const w = workosEvents(orgId, pastClock());
  const groups = Array.from({ length: groupCount }, (_, n) => w.group(`Group ${n}`));
  const users = Array.from({ length: userCount }, (_, n) => w.user(`person${n}@example.com`));
  const rosters = groups.map(() => []);
  for (const [n, user] of users.entries()) {
    for (let k = 0; k < GROUPS_PER_USER; k++)
      rosters[(n + k * Math.floor(groupCount / GROUPS_PER_USER)) % groupCount].push(user);
  }
  const events = [
    w.directoryActivated(),
    ...groups.map((group) => w.groupCreated(group)),
    ...users.map((user) => w.userCreated(user)),
    ...groups.flatMap((group, n) => rosters[n].map((user) => w.added(user, group))),
  ];
  return { w, users, events, expected: { members: userCount, teams: groupCount, places: userCount * GROUPS_PER_USER } };
}

/** Each has a directory, a group and five people: 12 events. Every organization's first event comes before any second. */
export function manyOrganizations(count) {
  const stories = Array.from({ length: count }, (_, n) => {
    const w = workosEvents(`org_small_${n}`, pastClock());
    const [group, users] = [w.group("Staff"), [1, 2, 3, 4, 5].map((k) => w.user(`person${k}@example.com`))];
    return [
      w.directoryActivated(),
      w.groupCreated(group),
      ...users.flatMap((user) => [w.userCreated(user), w.added(user, group)]),
    ];
  });
  const events = stories[0].flatMap((_, position) => stories.map((story) => story[position]));
  return { events, expected: { members: count * 5, teams: count, places: count * 5 } };
}
