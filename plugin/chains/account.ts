import type { EvmAccount } from "./evm/evm-account";
import type { IconAccount } from "./icon/icon-account";

/** A key on a chain of either kind. */
export type Account = EvmAccount | IconAccount;
