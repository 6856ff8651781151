import { DATABASE_VARIABLE } from "../plugin/config/service-settings";
import { databaseUrl } from "../plugin/config/variables";
import type { Host } from "../plugin/host";
import { StoreRegistry } from "../plugin/relay/store/registry";
import { loadVariables, profilesWith } from "./env-files";

/** The project's stores: its relays' files, and the databases that its environment and its profiles name. */
export function registryOf({ paths: { root } }: Host): StoreRegistry {
  const databases = [undefined, ...profilesWith(root, DATABASE_VARIABLE)].map((profile) => {
    let url: { value?: string } | undefined;
    return () =>
      (url ??= { value: loadVariables(root, profile, [DATABASE_VARIABLE]).optional(DATABASE_VARIABLE, databaseUrl) })
        .value;
  });
  return new StoreRegistry(root, databases);
}
