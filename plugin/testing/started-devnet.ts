import type { Interface } from "ethers";
import type { ChainRecord } from "../btp/records";
import type { ChainBackend } from "./backend";
import type { DevnetChain } from "./devnet-chain";
import type { DevnetRelay } from "./devnet-relay";
import type { FaultInjector } from "./faults/faults";
import type { Wire } from "./faults/wire";

/** A devnet with what only the plugin itself needs. */
export interface StartedDevnet {
  readonly chains: readonly {
    readonly chain: DevnetChain;
    readonly record: ChainRecord;
    readonly backend: ChainBackend;
  }[];
  readonly relay: DevnetRelay;
  readonly faults: FaultInjector;
  readonly wire: Wire;
  /** Those that know the errors of the contracts that the test has deployed. */
  readonly abis: readonly Interface[];
}
