/** The variables that every kind of relay reads. */
import { ALERT_VARIABLES, type AlertSettings, alertSettingsOf } from "./alert-settings";
import { HEALTH_VARIABLES, type HealthSettings, healthSettingsOf } from "./health-settings";
import { databaseUrl, type Variables } from "./variables";

export interface ServiceSettings {
  readonly health?: HealthSettings;
  readonly alerts: AlertSettings;
  /** A secret. With it the store is that database, and no file. */
  readonly databaseUrl?: string;
}

export const DATABASE_VARIABLE = "CROSSCHAIN_DATABASE_URL";

export const SERVICE_VARIABLES = [...HEALTH_VARIABLES, ...ALERT_VARIABLES, DATABASE_VARIABLE];

export function serviceSettingsOf(variables: Variables): ServiceSettings {
  return {
    health: healthSettingsOf(variables),
    alerts: alertSettingsOf(variables),
    databaseUrl: variables.optional(DATABASE_VARIABLE, databaseUrl),
  };
}
