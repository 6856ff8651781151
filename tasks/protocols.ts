import { ANCHORING } from "../plugin/anchoring/protocol";
import { parseConfig } from "../plugin/config/config";
import { CrosschainError, printable } from "../plugin/errors";
import type { Host } from "../plugin/host";
import { btp } from "./btp/protocol";
import { ccip } from "./ccip/protocol";
import type { ProjectProtocol } from "./project/protocol";

const BUILT_IN: readonly ProjectProtocol[] = [btp, ccip, ANCHORING];

/** The package's own, and those that the config adds. */
export function protocolsOf({ config, networkNames }: Host): ProjectProtocol[] {
  const all = [...BUILT_IN, ...(parseConfig(config, networkNames).protocols ?? [])];
  const twice = all.find(({ name }, i) => all.findIndex((it) => it.name === name) < i);
  if (!twice) return all;
  throw new CrosschainError(
    `In the Hardhat config, crosschain.protocols has the name "${printable(twice.name, 40)}", which is taken. Choose another.`,
  );
}
