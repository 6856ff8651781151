import { DATABASE_VARIABLE } from "../../plugin/config/service-settings";
import { databaseUrl } from "../../plugin/config/variables";
import type { Host } from "../../plugin/host";
import { StoreRegistry } from "../../plugin/relay/store/registry";
import { loadVariables, profilesWith } from "./env-files";

/**
 * The project's stores: its relays' files, and the databases that its environment and its profiles name.
 * @param only Leaves out the databases of other profiles.
 */
export function registryOf({ paths: { root } }: Host, only?: string): StoreRegistry {
  const profiles = profilesWith(root, DATABASE_VARIABLE).filter((name) => name === (only ?? name));
  const databases = [undefined, ...profiles].map((profile) => {
    let url: { value?: string } | undefined;
    return () =>
      (url ??= { value: loadVariables(root, profile, [DATABASE_VARIABLE]).optional(DATABASE_VARIABLE, databaseUrl) })
        .value;
  });
  return new StoreRegistry(root, databases);
}
