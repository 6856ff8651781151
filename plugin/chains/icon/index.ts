/** `hardhat-crosschain/icon`: a client and a light client for ICON. Needs no Hardhat. */
export { IconAccount, type IconTransaction } from "./icon-account";
export { IconChain, type IconChainOptions } from "./icon-chain";
export { LightClient, type ProvenEvent, VerificationError, type VerifiedBlock } from "./light-client";
export type { EventFilter, WatchOptions } from "./monitors";
export type { BlockNotice, EventNotice, TransactionResult } from "./replies";
