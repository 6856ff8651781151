import { z } from "zod";
import { ifImplemented } from "../chains/evm/contract-reader";
import type { EvmAccount } from "../chains/evm/evm-account";
import type { EvmChain } from "../chains/evm/evm-chain";
import { quantity } from "../chains/evm/replies";
import { IconChain } from "../chains/icon/icon-chain";
import { isRpcError } from "../chains/rpc/rpc-error";
import { CrosschainError } from "../errors";
import { allDone } from "../relay/sending/steps";
import { Transactor } from "../relay/sending/transactor";
import { clientAccountOf } from "./clients/accounts";
import type { ClientAccount, Fee } from "./clients/client";
import { btsKit, create, tokenKit, transact } from "./clients/contracts";
import type { DeployTarget } from "./deploy";
import { deploymentOf } from "./deployment";
import type { ChainRecord } from "./records";

export interface Token {
  /** The name of its chain. */
  readonly chain: string;
  readonly address: string;
  readonly symbol: string;
  readonly decimals: number;
}

export interface BtsOptions {
  /** With BTP deployed. An ICON chain takes part if it has a token service and a key. */
  readonly chains: readonly { readonly target: DeployTarget; readonly record: ChainRecord }[];
  /** To be held on their chains, and wrapped on the others. */
  readonly tokens?: readonly Token[];
  readonly save: (name: string, record: ChainRecord) => void;
  readonly log: (line: string) => void;
}

/** Enough to mint 15 coins for an account that has none of them. */
export const SERVICE_GAS = 2_000_000;

/** A thousandth, and a millionth of a whole coin. */
export function defaultFee(decimals: number): Fee {
  return { numerator: 10n, fixed: 10n ** BigInt(decimals) / 1_000_000n };
}

export function coinNameOf(network: string, symbol: string): string {
  return `btp-${network}-${symbol}`;
}

export async function tokenAt(chain: EvmChain | IconChain, address: string): Promise<Token> {
  const [symbol, decimals] = await (chain instanceof IconChain ? irc2At(chain, address) : erc20At(chain, address));
  if (decimals === undefined || !/^[\w.]{1,32}$/.test(symbol ?? ""))
    throw new CrosschainError(
      `${address} on ${chain.name} does not report its decimals and a plain symbol. Register it by hand.`,
    );
  return { chain: chain.name, address, symbol: symbol ?? "", decimals: Number(decimals) };
}

function erc20At(chain: EvmChain, address: string): Promise<[string?, bigint?]> {
  const token = tokenKit.at(chain, address);
  return Promise.all([ifImplemented(token.symbol()), ifImplemented(token.decimals())]);
}

async function irc2At(chain: IconChain, address: string): Promise<[string?, bigint?]> {
  try {
    const symbol = await chain.call(address, { method: "symbol" }, z.string());
    return [symbol, await chain.call(address, { method: "decimals" }, quantity)];
  } catch (error) {
    if (isRpcError(error, "reverted")) return [];
    throw error;
  }
}

/** Gives each chain a token service that knows every chain's coins, doing only what is missing. Gives the records. */
export async function deployBts({ chains, tokens = [], save, log }: BtsOptions): Promise<ChainRecord[]> {
  const ends = await allDone(
    chains.map(async ({ target, record: known }) => {
      if (target.kind === "icon")
        return { record: known, owner: known.bts && target.owner && clientAccountOf(target.owner, known) };
      const record = await ensureService(target.owner, known, target.skipsEstimates, { save, log });
      return { record, owner: clientAccountOf(target.owner, record, target) };
    }),
  );
  const owners = ends.flatMap(({ owner }) => owner || []);
  const homeless = tokens.find((token) => !owners.some(({ chain }) => chain.name === token.chain));
  if (homeless)
    throw new CrosschainError(
      `${homeless.address} cannot be registered: ${homeless.chain} needs a token service, and the key of its owner.`,
    );

  const coins = [
    ...(await Promise.all(
      owners.map(async (home) => ({
        home,
        name: (await home.chain.coins())[0] ?? "",
        decimals: 18,
        address: undefined,
      })),
    )),
    ...owners.flatMap((home) =>
      tokens
        .filter(({ chain }) => chain === home.chain.name)
        .map((token) => ({ ...token, home, name: coinNameOf(home.chain.network, token.symbol) })),
    ),
  ];
  await checkNames(coins);
  await allDone(
    owners.map(async (owner: ClientAccount) => {
      const known = await owner.chain.coins();
      const missing = coins.filter(({ name }) => !known.includes(name));
      // A network whose coin is known was trusted before that. If it no longer is, the owner has meant it.
      for (const { home } of missing.filter(({ address }) => address === undefined))
        await owner.trust(home.chain.network);
      for (const { home, name, decimals, address } of missing) {
        const symbol = name.slice(name.lastIndexOf("-") + 1);
        await owner.register({
          name,
          symbol,
          decimals,
          fee: defaultFee(decimals),
          token: home === owner ? address : undefined,
        });
        log(`${owner.chain.name}: registered ${name}`);
      }
    }),
  );
  return ends.map(({ record }) => record);
}

/** A coin's name has only its symbol, which two tokens of one chain can share. */
async function checkNames(coins: readonly { home: ClientAccount; name: string; address?: string }[]): Promise<void> {
  for (const { home, name, address } of coins) {
    if (address === undefined) continue;
    const isRegistered = (await home.chain.coins()).includes(name);
    const holder = isRegistered ? await home.chain.tokenOf(name) : coins.find((it) => it.name === name)?.address;
    if (holder?.toLowerCase() !== address.toLowerCase())
      throw new CrosschainError(
        `The token ${address} cannot be ${name}, which is ${holder ?? "the chain's own coin"}. Register it by hand, under another name.`,
      );
  }
}

async function ensureService(
  owner: EvmAccount,
  known: ChainRecord,
  skipsEstimates: boolean | undefined,
  { save, log }: Pick<BtsOptions, "save" | "log">,
): Promise<ChainRecord> {
  const { chain } = owner;
  const { bmc, network } = deploymentOf(chain, known);
  const transactor = await Transactor.open(owner, { skipsEstimates });
  const registered = (await bmc.getServices()).find(({ name }) => name === "bts")?.addr;
  const { numerator, fixed } = defaultFee(18);
  const deployment = btsKit.deployment(known.bmc, owner.address, coinNameOf(network, "ETH"), numerator, fixed);
  const bts = registered ?? known.bts ?? (await create(transactor, "the token service", deployment)).address;
  const record = { ...known, bts };
  if (bts !== known.bts) save(chain.name, record);

  // Once it has other chains' coins, it has been set up, and its registration and gas are as the owner wants them.
  if ((await btsKit.at(chain, bts).coinNames()).length > 1) {
    if (registered === undefined)
      log(
        `${chain.name}: the token service has been removed, and stays so. The owner can call addService("bts", ${bts}).`,
      );
    return record;
  }
  if (registered === undefined) {
    await transact(transactor, "add the token service", await bmc.addService.populateTransaction("bts", bts));
    log(`${chain.name}: deployed the token service at ${bts}`);
  }
  if ((await bmc.getServiceGasLimit("bts")) < SERVICE_GAS)
    await transact(
      transactor,
      "give the token service its gas",
      await bmc.setServiceGasLimit.populateTransaction("bts", SERVICE_GAS),
    );
  return record;
}
