import { computeAddress, HDNodeWallet } from "ethers";
import type { ChainSettings } from "../config/chain-settings";
import type { CrosschainConfig } from "../config/config";
import { CrosschainError, printable } from "../errors";
import type { Host, NetworkAccess } from "../host";
import { EvmAccount } from "./evm/evm-account";
import { EvmChain } from "./evm/evm-chain";
import { IconAccount } from "./icon/icon-account";
import { IconChain } from "./icon/icon-chain";

/** The public phrase behind the funded accounts of anvil and Hardhat. */
const DEVELOPMENT_PHRASE = "test test test test test test test test test test test junk";

export type Network =
  NetworkOf<"evm", EvmChain, EvmAccount> | (NetworkOf<"icon", IconChain, IconAccount> & { readonly hasKeys: boolean });

interface NetworkOf<Kind, Chain, Account> {
  readonly kind: Kind;
  readonly chain: Chain;
  /** The first account, which deploys and sends. */
  account(): Promise<Account>;
  relayAccount(): Promise<Account>;
}

/** Connects to chains by their Hardhat network names. */
export class Networks {
  private readonly opened: { close(): void }[] = [];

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
      name === "hardhat" || name === "default"
        ? `The network "${name}" exists only in this process. Name networks that have a URL, or run \`npx hardhat crosschain:node\`.`
        : `Unknown network "${printable(name, 40)}". The Hardhat config has: ${this.host.networkNames.join(", ")}. Only those with a URL count.`,
    );
  }

  /** @param recordedChainId What a deployment record says of this network. */
  async connect(name: string, recordedChainId?: number): Promise<Network> {
    const access = await this.access(name);
    const {
      fallbackUrls = [],
      relayAccount = 0,
      kind = kindOf(access.url),
      ...settings
    } = this.config.networks?.[name] ?? {};
    const chain = await (kind === "icon" ? IconChain : EvmChain).connect({
      name,
      // The network's headers may hold a secret of its own provider, so they go to no other.
      endpoints: [{ url: access.url, headers: access.headers }, ...(access.fallbackUrls ?? fallbackUrls)],
      chainId: access.chainId ?? recordedChainId,
      settings: { ...settings, ...this.overrides },
    });
    this.opened.push(chain);
    if (recordedChainId !== undefined && chain.chainId !== recordedChainId) {
      throw new CrosschainError(
        `${name} has chain id ${chain.chainId}, but its deployment record is for ${recordedChainId}.`,
      );
    }
    if (chain instanceof IconChain) {
      const at = async (index: number): Promise<IconAccount> =>
        new IconAccount(chain, await keyOf(chain, access, index));
      const hasKeys = access.key !== "remote" && (await access.key(0)) !== undefined;
      return { kind: "icon", chain, hasKeys, account: () => at(0), relayAccount: () => at(relayAccount) };
    }
    const at = async (index: number): Promise<EvmAccount> => new EvmAccount(chain, await keyOf(chain, access, index));
    return { kind: "evm", chain, account: () => at(0), relayAccount: () => at(relayAccount) };
  }

  close(): void {
    for (const chain of this.opened) chain.close();
  }
}

/** Some providers of EVM endpoints have `/api/v3` in their URLs too. The `kind` key settles it for those. */
function kindOf(url: string): "evm" | "icon" {
  return /\/api\/v3(\/|\?|$)/.test(url) ? "icon" : "evm";
}

export async function keyOf(chain: EvmChain | IconChain, { key }: NetworkAccess, index: number): Promise<string> {
  const privateKey =
    key !== "remote" ? await key(index) : chain instanceof EvmChain ? await unlockedKey(chain, index) : undefined;
  if (privateKey !== undefined) return privateKey;
  throw new CrosschainError(
    `The network ${chain.name} has no private key for account ${index}. Add it to networks.${chain.name}.accounts in the Hardhat config.`,
  );
}

/** Transactions are signed before they are sent, so a node's own accounts serve only if their keys are public. */
async function unlockedKey(chain: EvmChain, index: number): Promise<string | undefined> {
  if (!chain.isDevelopment) return undefined;
  const key = developmentKey(index);
  return (await chain.unlockedAccounts())[index]?.toLowerCase() === computeAddress(key).toLowerCase() ? key : undefined;
}

export function developmentKey(index: number): string {
  return HDNodeWallet.fromPhrase(DEVELOPMENT_PHRASE, undefined, `m/44'/60'/0'/0/${index}`).privateKey;
}
