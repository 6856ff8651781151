import { flag, type Kind, type Variables, whole } from "./variables";

export interface HealthSettings {
  readonly host: string;
  readonly port: number;
  /** Such as "RELAY_HEALTH_PORT in .env.bsc". Absent if the port is the default one. */
  readonly portSetting?: string;
}

export const HEALTH_VARIABLES = ["RELAY_HEALTH_ENABLED", "RELAY_HEALTH_HOST", "RELAY_HEALTH_PORT"];
export const DEFAULT_HEALTH_PORT = 9860;

export const hostName: Kind<string> = {
  expected: "an IP address or a host name, without a port",
  parse: (value) => /^\[?([0-9a-f]*:[0-9a-f.]*:[0-9a-f:.]*|[\w.-]+)\]?$/i.exec(value)?.[1],
};

/** Undefined if the endpoint is turned off. */
export function healthSettingsOf(variables: Variables): HealthSettings | undefined {
  const port = variables.optional("RELAY_HEALTH_PORT", whole(0, 65_535));
  const settings = {
    host: variables.optional("RELAY_HEALTH_HOST", hostName) ?? "0.0.0.0",
    port: port ?? DEFAULT_HEALTH_PORT,
    portSetting: port === undefined ? undefined : variables.subject("RELAY_HEALTH_PORT"),
  };
  return variables.optional("RELAY_HEALTH_ENABLED", flag) === false ? undefined : settings;
}
