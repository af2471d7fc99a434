import type { Emulator } from "@workos/emulate";
import { getWorkOSStore } from "@workos/emulate/workos";

/** A small company's identity provider, played by WorkOS's emulator. Each change sends real signed webhooks. */
export function company(emulator: Emulator) {
  const store = getWorkOSStore(emulator.store);
  const orgId = store.organizations.all()[0]?.id ?? "";
  const { id: directoryId } = store.directories.insert({
    object: "directory",
    name: "Acme's Okta",
    organization_id: orgId,
    domain: "acme.example",
    type: "okta scim v2.0",
    state: "linked",
    external_key: "demo",
  });
  const inDirectory = { directory_id: directoryId, organization_id: orgId, raw_attributes: {} };
  const groupId = (name: string) => store.directoryGroups.all().find((group) => group.name === name)?.id ?? "";
  const userId = (name: string) => store.directoryUsers.all().find((user) => user.first_name === name)?.id ?? "";
  const groups = (names: string[]) =>
    names.map((name) => ({ object: "directory_group" as const, id: groupId(name), name }));

  return {
    orgId,
    groupId,
    addGroup(name: string) {
      store.directoryGroups.insert({
        object: "directory_group",
        ...inDirectory,
        idp_id: `okta-${name.toLowerCase()}`,
        name,
      });
    },
    renameGroup: (from: string, name: string) => void store.directoryGroups.update(groupId(from), { name }),
    hire(name: string, groupNames: string[]) {
      const email = `${name.toLowerCase()}@acme.example`;
      store.directoryUsers.insert({
        object: "directory_user",
        ...inDirectory,
        idp_id: `okta-${name.toLowerCase()}`,
        first_name: name,
        last_name: null,
        email,
        username: email,
        state: "active",
        role: null,
        custom_attributes: {},
        groups: groups(groupNames),
      });
    },
    setGroups: (name: string, groupNames: string[]) =>
      void store.directoryUsers.update(userId(name), { groups: groups(groupNames) }),
    deactivate: (name: string) => void store.directoryUsers.update(userId(name), { state: "inactive" }),
    async call<T>(path: string, body?: object): Promise<T> {
      const headers = { authorization: `Bearer ${emulator.apiKey}`, "content-type": "application/json" };
      const response = await fetch(`${emulator.url}${path}`, {
        method: "POST",
        headers,
        body: JSON.stringify(body ?? {}),
      });
      if (!response.ok) throw new Error(`The emulator answered ${response.status} to POST ${path}.`);
      return (await response.json()) as T;
    },
  };
}

export type Company = ReturnType<typeof company>;
