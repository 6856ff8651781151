import { EvmAccount } from "../../chains/evm/evm-account";
import type { IconAccount } from "../../chains/icon/icon-account";
import { type EvmDeployment, deploymentOf } from "../deployment";
import { type IconDeployment, iconDeploymentOf } from "../icon/icon-deployment";
import type { ChainRecord } from "../records";
import type { ChainClient, ClientAccount } from "./client";
import { EvmClient, EvmClientAccount } from "./evm-client";
import { IconClient, IconClientAccount } from "./icon-client";

export function clientOf(deployment: EvmDeployment | IconDeployment): ChainClient {
  return deployment.kind === "evm" ? new EvmClient(deployment) : new IconClient(deployment);
}

export function clientAccountOf(
  account: EvmAccount | IconAccount,
  record: ChainRecord,
  options?: { skipsEstimates?: boolean },
): ClientAccount {
  return account instanceof EvmAccount
    ? new EvmClientAccount(new EvmClient(deploymentOf(account.chain, record)), account, options)
    : new IconClientAccount(new IconClient(iconDeploymentOf(account.chain, record)), account);
}
