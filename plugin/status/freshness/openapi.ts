import { z } from "zod";
import { bridgeStatus, freshnessReport, stats } from "./schemas";

export const PATHS = {
  stats: "/api/v2/stats",
  bridgeStatus: "/explorer-api/v1/track1/bridge/status",
  freshness: "/explorer-api/v1/track1/observability/freshness",
} as const;

const OPERATIONS = [
  [PATHS.stats, "Stats", stats, "Totals, and how fresh the chain and its index are"],
  [
    PATHS.bridgeStatus,
    "BridgeStatus",
    bridgeStatus,
    "Whether the feeds are live, and the status of each subsystem and relay",
  ],
  [PATHS.freshness, "FreshnessReport", freshnessReport, "The freshness fields of the other two together"],
] as const;

export function openApiDocument(): object {
  const operationOf = (name: string, summary: string): object => ({
    operationId: `get${name}`,
    summary,
    responses: {
      200: {
        description: "Also when an upstream is down",
        content: { "application/json": { schema: { $ref: `#/components/schemas/${name}` } } },
      },
    },
  });
  return {
    openapi: "3.1.0",
    info: { title: "Freshness and diagnostics", version: "1" },
    paths: Object.fromEntries(OPERATIONS.map(([path, name, , summary]) => [path, { get: operationOf(name, summary) }])),
    components: {
      schemas: Object.fromEntries(
        OPERATIONS.map(([, name, schema]) => [name, { ...z.toJSONSchema(schema), $schema: undefined }]),
      ),
    },
  };
}
