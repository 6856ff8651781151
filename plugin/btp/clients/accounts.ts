import { EvmAccount } from "../../chains/evm/evm-account";
import type { IconAccount } from "../../chains/icon/icon-account";
import { type IconSite, iconSiteOf } from "../icon/icon-site";
import type { ChainRecord } from "../records";
import { type Site, siteOf } from "../site";
import type { ChainClient, ClientAccount } from "./client";
import { EvmClient, EvmClientAccount } from "./evm-client";
import { IconClient, IconClientAccount } from "./icon-client";

export function clientOf(site: Site | IconSite): ChainClient {
  return site.kind === "evm" ? new EvmClient(site) : new IconClient(site);
}

export function clientAccountOf(
  account: EvmAccount | IconAccount,
  record: ChainRecord,
  options?: { skipsEstimates?: boolean },
): ClientAccount {
  return account instanceof EvmAccount
    ? new EvmClientAccount(new EvmClient(siteOf(account.chain, record)), account, options)
    : new IconClientAccount(new IconClient(iconSiteOf(account.chain, record)), account);
}
