import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import { Ajv2020 } from "ajv/dist/2020.js";
import addFormats from "ajv-formats";

// WorkOS's OpenAPI description, as the judge of what may be sent to it.

const require = createRequire(import.meta.url);

/** Parsing the YAML takes seconds, and each test file would do it again. */
function readSpec() {
  const { version } = require("@workos/openapi-spec/package.json");
  const cache = fileURLToPath(new URL(`../../node_modules/.cache/workos-openapi-${version}.json`, import.meta.url));
  if (!existsSync(cache)) {
    const parsed = require("yaml").parse(readFileSync(require.resolve("@workos/openapi-spec/spec"), "utf8"));
    mkdirSync(dirname(cache), { recursive: true });
    writeFileSync(`${cache}.${process.pid}`, JSON.stringify(parsed));
    renameSync(`${cache}.${process.pid}`, cache);
  }
  return JSON.parse(readFileSync(cache, "utf8"));
}

const { paths, components } = readSpec();
const ajv = addFormats(new Ajv2020({ strict: false, validateSchema: false, logger: false }));
// Directories hold addresses that are not ASCII, which the stock format refuses.
ajv.addFormat("email", /^[^\s@]+@[^\s@]+\.[^\s@]+$/);

/** Those with the fewest variables first, so that a fixed word in a path is not taken for an id. */
const operations = Object.entries(paths)
  .sort(([a], [b]) => a.split("{").length - b.split("{").length)
  .flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, { parameters = [], requestBody }]) => ({
      method: method.toUpperCase(),
      pattern: new RegExp(`^${path.replace(/\{\w+\}/g, "[^/]+")}$`),
      query: new Map(parameters.filter((it) => it.in === "query").map((it) => [it.name, it])),
      requestBody,
    })),
  );

const operationFor = (method, { pathname }) =>
  operations.find((operation) => operation.method === method && operation.pattern.test(pathname));

const validators = new Map();

function schemaFaults(dataVar, schema, value) {
  if (!validators.has(schema)) validators.set(schema, ajv.compile({ ...schema, components }));
  const validate = validators.get(schema);
  return validate(value) ? [] : [ajv.errorsText(validate.errors, { dataVar })];
}

function queryFaults({ query }, given) {
  const missing = [...query.values()].filter(({ name, required }) => required && !given.has(name));
  const wrong = [...given].flatMap(([name, text]) => {
    const schema = query.get(name)?.schema;
    if (!schema) return `${name} is not a parameter`;
    const value = schema.type === "array" ? text.split(",") : schema.type === "integer" ? Number(text) : text;
    return schemaFaults(name, schema, value);
  });
  return [...missing.map(({ name }) => `${name} is required`), ...wrong];
}

function bodyFaults({ requestBody }, text) {
  if (!requestBody) return ["", "{}"].includes(text) ? [] : ["it takes no body"];
  if (text === "") return requestBody.required ? ["it needs a body"] : [];
  return schemaFaults("body", requestBody.content["application/json"].schema, JSON.parse(text));
}

/** All that is wrong with a request, in words. */
export function requestFaults(method, url, body) {
  const operation = operationFor(method, url);
  if (!operation) return ["there is no such operation"];
  return [...queryFaults(operation, url.searchParams), ...bodyFaults(operation, body)];
}

/** The order in which a list answers. The description gives each list's default in prose alone. */
export const orderOf = (url) =>
  url.searchParams.get("order") ??
  /Defaults to `(\w+)`/.exec(operationFor("GET", url).query.get("order")?.description)?.[1];
