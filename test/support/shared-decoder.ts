/**
 * Loaded into each process of `hardhat test`. For stack traces, Hardhat parses all build information again for every
 * chain that it starts, which is most of a start. Chains of the same build share the result here, as Hardhat's own do
 * across `hardhat_reset`. Projects that tests install the plugin into run without this.
 */
import { createRequire } from "node:module";
import type * as Edr from "@nomicfoundation/edr";

const edr = createRequire(require.resolve("hardhat"))("@nomicfoundation/edr") as typeof Edr;
const { ContractDecoder } = edr;
let last: { files: Buffer[]; decoder: Edr.ContractDecoder } | undefined;

function withContracts(config: Edr.TracingConfigWithBuffers): Edr.ContractDecoder {
  const files = config.buildInfos as Buffer[] | undefined;
  if (!files?.length) return ContractDecoder.withContracts(config);
  if (last?.files.length !== files.length || !last.files.every((file, i) => files[i]?.equals(file)))
    last = { files, decoder: ContractDecoder.withContracts(config) };
  return last.decoder;
}

// The class's own methods are read-only.
Object.assign(edr, { ContractDecoder: Object.assign(function () {}, { withContracts }) });
