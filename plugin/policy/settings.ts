/** From what a deployment should be to the calls that make it so. */
import { ZeroHash } from "ethers";
import { CCIPRelayBridge__factory } from "../../typechain-types/factories/contracts/ccip/CCIPRelayBridge__factory";
import { kitOf } from "../chains/evm/contract-kit";
import { ifImplemented } from "../chains/evm/contract-reader";
import type { EvmChain } from "../chains/evm/evm-chain";
import { CrosschainError } from "../errors";
import { concentrationKit, engineKit, type ModuleName, spreadKit, volumeKit } from "./contracts";
import type { PolicyRecord } from "./records";

const bridgeKit = kitOf(CCIPRelayBridge__factory);

export interface AssetRequest {
  readonly address: string;
  readonly decimals: number;
  /** Of a whole token, with 18 decimals. */
  readonly price?: bigint;
  readonly volumeLimit?: bigint;
  readonly minDepth?: bigint;
}

export interface PolicyRequest {
  readonly asset?: AssetRequest;
  readonly globalLimit?: bigint;
  readonly callers?: readonly string[];
  /** A `CCIPRelayBridge` whose payouts go under the engine. */
  readonly bridge?: string;
  readonly owner?: string;
}

export interface Setting {
  /** Such as "set the global volume limit". */
  readonly purpose: string;
  readonly to: string;
  readonly data: string;
  /** Who must make the call. */
  readonly by: string;
  /** Whether that is the account which was asked about. */
  readonly isOurs: boolean;
}

/** Refuses what would be found wrong only after something has been paid for. */
export async function checkRequest(chain: EvmChain, { bridge }: PolicyRequest): Promise<void> {
  if (bridge && (await ifImplemented(bridgeKit.at(chain, bridge).policyEngine())) === undefined)
    throw new CrosschainError(`${bridge} is not a CCIPRelayBridge on ${chain.name}.`);
}

/** In the order in which they are to be made. What is as wished already needs none. */
export async function settingsFor(
  chain: EvmChain,
  record: PolicyRecord,
  wish: PolicyRequest,
  account: string,
): Promise<Setting[]> {
  const engine = engineKit.at(chain, record.engine);
  const owner = await engine.owner();
  const settings: Setting[] = [];
  const add = async (
    purpose: string,
    call: Promise<{ to: string; data: string }>,
    by = owner,
    isOurs = by === account,
  ): Promise<void> => {
    const { to, data } = await call;
    settings.push({ purpose, to, data, by, isOurs });
  };
  const addressOf = (name: ModuleName): string => record.modules[name] ?? "";
  const volume = volumeKit.at(chain, addressOf("PolicyFlashVolume"));

  if (wish.asset) {
    const { address, decimals, price, volumeLimit, minDepth } = wish.asset;
    const concentration = concentrationKit.at(chain, addressOf("PolicyProviderConcentration"));
    for (const [name, module] of Object.entries({ volume, concentration })) {
      const current = await module.assetPrice(address);
      if (price !== undefined && (current.price !== price || Number(current.decimals) !== decimals))
        await add(
          `set the price of ${address} for ${name}`,
          module.setAssetPrice.populateTransaction(address, price, decimals),
        );
    }
    if (volumeLimit !== undefined && volumeLimit !== (await volume.assetVolumeLimit(address)))
      await add(
        `set the volume limit of ${address}`,
        volume.setAssetVolumeLimit.populateTransaction(address, volumeLimit),
      );
    const spread = spreadKit.at(chain, addressOf("PolicyLiquiditySpread"));
    if (minDepth !== undefined && minDepth !== (await spread.minLiquidityDepth(address)))
      await add(`set the depth of ${address}`, spread.setMinLiquidityDepth.populateTransaction(address, minDepth));
  }
  if (wish.globalLimit !== undefined && wish.globalLimit !== (await volume.globalVolumeLimit()))
    await add("set the global volume limit", volume.setGlobalVolumeLimit.populateTransaction(wish.globalLimit));

  for (const caller of new Set([...(wish.callers ?? []), ...(wish.bridge ? [wish.bridge] : [])])) {
    if (!(await engine.isAuthorizedCaller(caller)))
      await add(`authorise ${caller}`, engine.setAuthorizedCaller.populateTransaction(caller, true));
  }
  const bridge = wish.bridge === undefined ? undefined : bridgeKit.at(chain, wish.bridge);
  if (bridge && (await bridge.policyEngine()) !== record.engine) {
    // Before the owner's calls are made, that would hold up every payout.
    const isOurs = settings.every((it) => it.isOurs) && (await bridge.hasRole(ZeroHash, account));
    const call = bridge.setPolicyEngine.populateTransaction(record.engine);
    await add("put the bridge's payouts under the engine", call, "the bridge's admin", isOurs);
  }

  if (wish.owner !== undefined && wish.owner !== owner) {
    if (wish.owner !== (await engine.pendingOwner()))
      await add(`offer the engine to ${wish.owner}`, engine.transferOwnership.populateTransaction(wish.owner));
    await add("accept the engine", engine.acceptOwnership.populateTransaction(), wish.owner);
  }
  return settings;
}
