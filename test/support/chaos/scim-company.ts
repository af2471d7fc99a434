import { randomText } from "../../../src/ids.ts";
import { scimClient } from "../../scim/client.ts";
import { DIALECTS, provider } from "../../scim/providers.ts";
import { simulatedDirectory } from "../simulation.ts";
import { changeAtRandom, checkState, expectedOf, WITHOUT_SIGN_INS } from "./directories.ts";
import { done, insist } from "./waiting.ts";

const ADDRESSES = 20;

/** A simulated directory that pushes its changes over SCIM. */
export async function scimCompany({ muster, random }) {
  const id = `org_scim${randomText(12)}`;
  const org = await insist("an organization is created", () => muster.org({ id }));
  const created = await insist("a SCIM directory is created", () => org.post("/scim-directories", { name: "Okta" }));
  const [idp, dialects] = [scimClient(created), Object.values(DIALECTS)];
  const { push } = provider({ post: () => created }, dialects[random(dialects.length)]);
  const directory = simulatedDirectory(id, ADDRESSES);
  directory.change("hire");
  const [first] = directory.takeEvents();
  await push({ event: "dsync.activated", data: { id: first.data.directory_id } });

  /** A creation that was cut off may have counted, and then has the name. That one is deleted to make room. */
  async function createAgain(event) {
    const { object, id: userName, name } = event.data;
    const [left] = await (object === "directory_user"
      ? idp.find("/Users", `userName eq "${userName}"`)
      : idp.find("/Groups", `displayName eq "${name}"`));
    if (left) await idp.remove(left);
    await push(event);
  }
  const write = (event) =>
    insist("a SCIM write is answered", () => push(event), {
      ...(event.event.endsWith(".created") && { 409: () => createAgain(event) }),
      ...(event.event.endsWith(".deleted") && { 404: done }),
    });
  await write(first);

  const check = () => insist(`${id} can be read`, () => checkState(org, expectedOf(directory)));
  return {
    async step() {
      let events = [];
      while (events.length === 0) {
        changeAtRandom(directory, WITHOUT_SIGN_INS, random);
        events = directory.takeEvents();
      }
      for (const event of events) await write(event);
      return "scimChanges";
    },
    checkAnswered: check,
    checkAtRest: check,
  };
}
