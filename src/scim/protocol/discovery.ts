import { LIMITS } from "./limits.ts";
import { type Attribute, COMMON, ENTERPRISE, GROUP, USER } from "./schema.ts";

const CORE = "urn:ietf:params:scim:schemas:core:2.0";
const NO = { supported: false };

export const serviceProviderConfig = (baseUrl: string) => ({
  schemas: [`${CORE}:ServiceProviderConfig`],
  patch: { supported: true },
  filter: { supported: true, maxResults: LIMITS.page },
  bulk: { ...NO, maxOperations: 0, maxPayloadSize: 0 },
  changePassword: NO,
  sort: NO,
  etag: NO,
  authenticationSchemes: [
    {
      type: "oauthbearertoken",
      name: "Bearer token",
      description: "The directory's token, in the Authorization header.",
      primary: true,
    },
  ],
  meta: { resourceType: "ServiceProviderConfig", location: `${baseUrl}/ServiceProviderConfig` },
});

export const resourceTypes = (baseUrl: string) =>
  [USER, GROUP].map(({ name, endpoint, root }) => ({
    schemas: [`${CORE}:ResourceType`],
    id: name,
    name,
    description: root.description,
    endpoint,
    schema: root.name,
    ...(name === "User" && { schemaExtensions: [{ schema: ENTERPRISE.name, required: false }] }),
    meta: { resourceType: "ResourceType", location: `${baseUrl}/ResourceTypes/${name}` },
  }));

const SCHEMAS: Record<string, Attribute> = { User: USER.root, Group: GROUP.root, EnterpriseUser: ENTERPRISE };

export const schemas = (baseUrl: string) =>
  Object.entries(SCHEMAS).map(([name, { name: id, description, subAttributes = [] }]) => ({
    schemas: [`${CORE}:Schema`],
    id,
    name,
    description,
    attributes: subAttributes.filter((attribute) => attribute !== ENTERPRISE && !COMMON.includes(attribute)),
    meta: { resourceType: "Schema", location: `${baseUrl}/Schemas/${id}` },
  }));
