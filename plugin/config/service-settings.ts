/** The variables that every kind of relay reads. */
import { ALERT_VARIABLES, type AlertSettings, alertSettingsOf } from "./alert-settings";
import { HEALTH_VARIABLES, type HealthSettings, healthSettingsOf } from "./health-settings";
import type { Variables } from "./variables";

export interface ServiceSettings {
  readonly health?: HealthSettings;
  readonly alerts: AlertSettings;
}

export const SERVICE_VARIABLES = [...HEALTH_VARIABLES, ...ALERT_VARIABLES];

export function serviceSettingsOf(variables: Variables): ServiceSettings {
  return { health: healthSettingsOf(variables), alerts: alertSettingsOf(variables) };
}
