/** `hardhat-crosschain/relay`: the engine, for lanes of your own. Needs no Hardhat. */
export type { Chain } from "../chains/chain";
export { EvmAccount } from "../chains/evm/evm-account";
export { EvmChain, type EvmChainOptions } from "../chains/evm/evm-chain";
export type { Log, Receipt } from "../chains/evm/replies";
export type { Clock } from "../clock";
export type { ChainSettings } from "../config/chain-settings";
export { CrosschainError } from "../errors";
export type { RelayEvent } from "./events";
export {
  type Batch,
  type BatchLimits,
  type BlockRange,
  type Call,
  Hold,
  type Item,
  type ItemHold,
  type Lane,
  MissingItems,
  type Outcome,
  Paused,
  type ScreenContext,
  type Verdict,
} from "./lane";
export { type DrainOptions, Relay, type RelayOptions, type Round } from "./relay";
export { openStore } from "./store/open-store";
export type { Store } from "./store/store";
