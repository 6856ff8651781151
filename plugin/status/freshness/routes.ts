import { json, type Reply, type Routes } from "../http";
import { GAS_ORACLE_HEADER } from "./blockscout";
import { openApiDocument, PATHS } from "./openapi";
import type { Sampler } from "./sampler";

/** Explorers' front ends are on other origins. */
const PUBLIC = { "access-control-allow-origin": "*" };

export function freshnessRoutes(sampler: Sampler): Routes {
  const texts = new WeakMap<object, Reply>();
  const reply = (value: object): Reply => {
    if (!texts.has(value)) texts.set(value, { body: Buffer.from(json(value).body), headers: PUBLIC });
    return texts.get(value) as Reply;
  };
  let document: object | undefined;
  return {
    [PATHS.stats]: ({ headers }) =>
      reply(sampler.replies()[headers[GAS_ORACLE_HEADER] === "true" ? "oracleStats" : "stats"]),
    [PATHS.bridgeStatus]: () => reply(sampler.replies().bridgeStatus),
    [PATHS.freshness]: () => reply(sampler.replies().freshness),
    "/openapi.json": () => reply((document ??= openApiDocument())),
  };
}
