import { url, type Variables, whole } from "./variables";

export interface AlertSettings {
  /** A secret, like most such URLs. */
  readonly webhookUrl?: string;
  /** How long a source may go without a new block. Zero is for ever. */
  readonly sourceStallMs?: number;
}

export const ALERT_VARIABLES = ["ALERT_WEBHOOK_URL", "ALERT_SOURCE_STALL_MS"];

export function alertSettingsOf(variables: Variables): AlertSettings {
  return {
    webhookUrl: variables.optional("ALERT_WEBHOOK_URL", url),
    sourceStallMs: variables.optional("ALERT_SOURCE_STALL_MS", whole(0, 2 ** 31 - 1)),
  };
}
