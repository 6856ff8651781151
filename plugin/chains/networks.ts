import { HDNodeWallet } from "ethers";
import type { ChainSettings } from "../config/chain-settings";
import type { CrosschainConfig } from "../config/config";
import { CrosschainError, printable } from "../errors";
import type { Host, NetworkAccess } from "../host";
import { EvmAccount } from "./evm/evm-account";
import { EvmChain } from "./evm/evm-chain";

/** The public phrase behind the funded accounts of anvil and Hardhat. */
const DEVELOPMENT_PHRASE = "test test test test test test test test test test test junk";

export interface Network {
  readonly chain: EvmChain;
  /** The first account, which deploys and sends. */
  account(): Promise<EvmAccount>;
  relayAccount(): Promise<EvmAccount>;
}

/** Connects to chains by their Hardhat network names. */
export class Networks {
  private readonly opened: EvmChain[] = [];

  constructor(
    private readonly host: Pick<Host, "network" | "networkNames">,
    private readonly config: CrosschainConfig,
    /** From the command line; they win over the config. */
    private readonly overrides: Partial<ChainSettings> = {},
  ) {}

  /** Fails on a name that is not a network with a URL. It contacts nobody. */
  async access(name: string): Promise<NetworkAccess> {
    const access = await this.host.network(name);
    if (access) return access;
    throw new CrosschainError(
      name === "hardhat"
        ? 'The network "hardhat" ends with this process. Name networks that have a URL, or run `npx hardhat crosschain:node`.'
        : `Unknown network "${printable(name, 40)}". The Hardhat config has: ${this.host.networkNames.join(", ")}.`,
    );
  }

  /** @param recordedChainId What a deployment record says of this network. */
  async connect(name: string, recordedChainId?: number): Promise<Network> {
    const access = await this.access(name);
    const { fallbackUrls = [], relayAccount = 0, ...settings } = this.config.networks?.[name] ?? {};
    const chain = await EvmChain.connect({
      name,
      // The network's headers may hold a secret of its own provider, so they go to no other.
      endpoints: [{ url: access.url, headers: access.headers }, ...fallbackUrls],
      chainId: access.chainId ?? recordedChainId,
      settings: { ...settings, ...this.overrides },
    });
    this.opened.push(chain);
    if (recordedChainId !== undefined && chain.chainId !== recordedChainId) {
      throw new CrosschainError(
        `${name} has chain id ${chain.chainId}, but its deployment record is for ${recordedChainId}.`,
      );
    }
    return {
      chain,
      account: () => accountOf(chain, access, 0),
      relayAccount: () => accountOf(chain, access, relayAccount),
    };
  }

  close(): void {
    for (const chain of this.opened) chain.close();
  }
}

async function accountOf(chain: EvmChain, { key }: NetworkAccess, index: number): Promise<EvmAccount> {
  const privateKey = key === "remote" ? await developmentKey(chain, index) : key(index);
  if (privateKey !== undefined) return new EvmAccount(chain, privateKey);
  throw new CrosschainError(
    `The network ${chain.name} has no private key for account ${index}. Add it to networks.${chain.name}.accounts in the Hardhat config.`,
  );
}

/** Transactions are signed before they are sent, so a node's own accounts serve only if their keys are public. */
async function developmentKey(chain: EvmChain, index: number): Promise<string | undefined> {
  if (!chain.isDevelopment) return undefined;
  const wallet = HDNodeWallet.fromPhrase(DEVELOPMENT_PHRASE, undefined, `m/44'/60'/0'/0/${index}`);
  const unlocked = await chain.unlockedAccounts();
  return unlocked[index]?.toLowerCase() === wallet.address.toLowerCase() ? wallet.privateKey : undefined;
}
