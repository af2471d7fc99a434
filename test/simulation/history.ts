import { seededRandom, shuffled } from "../support/simulation.ts";
import { CHANGES, passOnAccounts } from "./changes.ts";
import { faultsIn } from "./checks.ts";
import { DECISIONS, noteKeys, noteMembers } from "./decisions.ts";

// A history is a seed and a list of steps, each a name and two numbers. The seed decides how the webhooks fare.

const WEIGHTS = {
  ...{ hire: 5, enrol: 2, regroup: 2, rename: 3, swap: 1, leave: 4, drop: 1, reactivate: 2, rehire: 1, tidy: 1 },
  ...{ duplicate: 1, usurp: 1, changeProvider: 1, signIn: 5, invite: 3, accept: 3, withdraw: 1, add: 2, setSlug: 2 },
  ...{ endMembership: 2, deleteUser: 1, assignRole: 3, toggleTeam: 2, remove: 2, restore: 2, nameOwner: 1, makeKey: 1 },
  deliver: 10,
};
const STEPS = Object.entries(WEIGHTS).flatMap(([name, weight]) => Array(weight).fill(name));
const OPENINGS = [
  ["hire"],
  ["hire", "signIn", "deliver"],
  ["hire", "hire", "signIn", "signIn", "deliver", "assignRole"],
  ["hire", "signIn", "enrol", "deliver", "toggleTeam", "leave"],
  ["nameOwner", "add", "enrol", "signIn", "deliver"],
];
const MAX_ROUNDS = 8;

export function historyOf(seed, longest = 24) {
  const random = seededRandom(Math.imul(seed, 0x9e3779b1));
  const drawn = (name) => [name, random(12), random(12)];
  const some = (length) => Array.from({ length }, () => drawn(STEPS[random(STEPS.length)]));
  const steps = some(6 + random(longest - 5));
  const ending = ["events", "events", "reconcile", "loss"][random(4)];
  const opening = OPENINGS[random(OPENINGS.length)].map(drawn);
  // Life goes on after a reconcile, on whatever it has had to guess.
  const healing = ending === "events" ? [] : [drawn("reconcile"), ...some(random(6))];
  return { seed, ending, steps: [...opening, ...steps, ...healing] };
}

/** Plays a history to `muster`, and returns the first fault, if there is one. */
export async function play({ seed, steps, ending }, world, muster) {
  const random = seededRandom(seed);
  const [sent, lost] = [[], []];

  /** Some of what is waiting, in any order and in batches of any size, with repeats of what has been sent before. */
  async function deliver(isDue) {
    const due = shuffled(
      world.outbox.filter((event) => !lost.includes(event) && isDue(event)),
      random,
    );
    world.outbox = world.outbox.filter((event) => !due.includes(event));
    sent.push(...due);
    if (due.length > 0 && random(3) === 0) due.push(sent[random(sent.length)]);
    while (due.length > 0) {
      await muster.deliver(due.splice(0, 1 + random(random(2) ? 3 : 20)));
      await noteMembers(world, muster);
    }
  }

  /** Admins map each directory's groups as soon as it is connected. */
  async function connect() {
    const groups = world.directories.flatMap((it) => it.groups).filter(({ isMapped }) => !isMapped);
    if (groups.length === 0) return;
    await deliver(({ event }) => event === "dsync.activated" || event === "dsync.group.created");
    for (const group of groups) group.isMapped = group.role ? await muster.map(group.wire.id, group.role) : true;
  }

  async function comeToRest() {
    for (let round = 0; round < MAX_ROUNDS; round++) {
      await deliver(() => true);
      await muster.work(random, { mayCrash: false });
      if (world.outbox.length === lost.length && muster.isIdle()) return true;
    }
    return false;
  }

  async function reconcile() {
    if (ending === "loss") lost.push(...world.outbox.filter((event) => isLosable(world, event) && random(2)));
    if (lost.length > 0) await deliver((event) => !isLosable(world, event) || random(2));
    await muster.reconcile();
  }

  await connect();
  for (const [name, a, b] of steps) {
    if (name in CHANGES) CHANGES[name](world, a, b);
    else if (name in DECISIONS) await DECISIONS[name](world, muster, a, b);
    else if (name === "reconcile") await reconcile();
    else await deliver(() => a < 6 || random(3) > 0);
    passOnAccounts(world);
    noteKeys(world, name);
    await connect();
    if (name in DECISIONS || (name === "deliver" && b < 8)) await muster.work(random, { mayCrash: true });
  }

  if (!(await comeToRest())) return "rest: Muster and WorkOS keep answering each other";
  for await (const fault of faultsIn(world, muster, { lostSome: ending !== "events" })) return fault;
  return null;
}

/**
 * A listing shows only how things stand now, so it can stand in only for the last word about an object. And of a
 * deleted directory, a deleted WorkOS user, or an object that came and went unheard, it says nothing at all.
 */
function isLosable(world, { about, at, event, data }) {
  if (event === "dsync.deleted" || event === "user.deleted") return false;
  if (event.startsWith("user.") && !world.accounts.find(({ wire }) => wire.id === about).membership) return false;
  if (world.directories.some(({ wire, isDeleted }) => isDeleted && wire.id === data.directory_id)) return false;
  return world.lastWord.get(about) === at;
}

/** Drops steps for as long as it still fails. */
export async function shrink(history, faultOf) {
  let smallest = { ...history, fault: await faultOf(history) };
  for (let index = smallest.steps.length - 1; index >= 0; index--) {
    const candidate = { ...smallest, steps: smallest.steps.toSpliced(index, 1) };
    const fault = await faultOf(candidate);
    if (fault) [smallest, index] = [{ ...candidate, fault }, candidate.steps.length];
  }
  return smallest;
}

export const show = ({ seed, ending, steps, fault }) =>
  `${fault}\n  seed ${seed}, ending by ${ending}: ${steps.map((step) => step.join(" ")).join(", ")}`;
