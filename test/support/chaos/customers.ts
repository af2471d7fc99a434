import { setTimeout as sleep } from "node:timers/promises";

const STEPS_EACH = 80;
const FEWEST_STEPS = 30;

/**
 * Keeps customers at work beside the events. A lane `open`s a company, changes it a step at a time, and then leaves it
 * as it is for the next. What was answered is checked after each fault, before later steps can cover up a loss.
 */
export function startCustomers(lanes) {
  const [companies, counts] = [[], {}];
  let [faults, isEnding, failure] = [0, false, null];

  async function work({ open, pauseMs }) {
    let [company, faultsSeen] = [null, 0];
    for (let steps = 0; !failure && (!isEnding || steps < FEWEST_STEPS); steps++) {
      if (steps % STEPS_EACH === 0) {
        company = await open();
        companies.push(company);
      }
      const kind = await company.step();
      counts[kind] = (counts[kind] ?? 0) + 1;
      await sleep(isEnding ? 5 : pauseMs);
      if (faultsSeen === faults) continue;
      faultsSeen = faults;
      await company.checkAnswered();
    }
  }
  const abandon = (error) => {
    failure ??= error;
  };
  const working = Promise.all(lanes.map((lane) => work(lane).catch(abandon)));

  function throwIfFailed() {
    if (failure) throw failure;
  }
  return {
    companies,
    counts,
    afterFault() {
      faults++;
      throwIfFailed();
    },
    async finish() {
      isEnding = true;
      await working;
      throwIfFailed();
    },
    abandon: () => abandon(new Error("The run is over.")),
  };
}
