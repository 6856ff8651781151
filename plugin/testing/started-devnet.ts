import type { ChainRecord } from "../btp/records";
import type { ChainBackend } from "./backend";
import type { CcipChain } from "./ccip/lanes";
import type { DevnetChain } from "./devnet-chain";
import type { DevnetRelay } from "./devnet-relay";
import type { FaultInjector } from "./faults/faults";
import type { Wire } from "./faults/wire";
import type { RevertDecoder } from "./reverts/decoder";

/** A devnet with what only the plugin itself needs. */
export interface StartedDevnet {
  readonly chains: readonly {
    readonly chain: DevnetChain;
    readonly record: ChainRecord;
    readonly backend: ChainBackend;
  }[];
  readonly ccip: readonly CcipChain[];
  readonly relay: DevnetRelay;
  readonly faults: FaultInjector;
  readonly wire: Wire;
  readonly decoder: RevertDecoder;
}
