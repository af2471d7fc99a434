import { setTimeout as sleep } from "node:timers/promises";

export const PATIENCE_MS = 180_000;

/** Resolves as `promise` does, unless that takes too long. */
export function within(what, promise) {
  const { promise: late, reject } = Promise.withResolvers();
  const timer = setTimeout(() => reject(new Error(`Gave up waiting until ${what}.`)), PATIENCE_MS).unref();
  return Promise.race([promise, late]).finally(() => clearTimeout(timer));
}

/** Resolves to the first truthy result of `check`. It asks seldom, because asking takes time from Muster. */
export async function eventually(what, check, pauseMs = 200) {
  for (const deadline = Date.now() + PATIENCE_MS; Date.now() < deadline; await sleep(pauseMs)) {
    const result = await within(what, check());
    if (result) return result;
  }
  throw new Error(`Gave up waiting until ${what}.`);
}

const statusOf = (error) => Number(/ answered (\d+):/.exec(error.message)?.[1]);
const isOutage = (error) =>
  error.message === "fetch failed" || error.message === "terminated" || [429, 503].includes(statusOf(error));

/**
 * Makes a call again until it is answered, as a careful client does. A call that was cut off may have counted, so a
 * repeat that gets a status of `ifRepeated` resolves to what that status's function does.
 */
export async function insist(what, call, ifRepeated = {}) {
  let isRepeat = false;
  const { answer } = await eventually(what, async () => {
    try {
      return { answer: await call() };
    } catch (error) {
      const instead = isRepeat && ifRepeated[statusOf(error)];
      if (instead) return { answer: await insist(what, instead, ifRepeated) };
      if (!isOutage(error)) throw error;
      isRepeat = true;
    }
  });
  return answer;
}

/** For a repeat that finds its work done. */
export const done = () => {};

/** Runs `width` loops that each take the next of `items`. */
export function inParallel(width, items, work) {
  const iterator = items[Symbol.iterator]();
  return Promise.all(
    Array.from({ length: width }, async () => {
      for (const item of iterator) await work(item);
    }),
  );
}

/** For a promise that is awaited later. Its failure must not end the process before the servers are stopped. */
export function inBackground(promise) {
  promise.catch(() => {});
  return promise;
}
