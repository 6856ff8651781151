/** Puts our router where deployed applications and pools expect Chainlink's. */
import { ZeroAddress } from "ethers";
import { routerKit, wethKit } from "../../ccip/contracts";
import { ifImplemented } from "../../chains/evm/contract-reader";
import type { EvmChain } from "../../chains/evm/evm-chain";
import { CrosschainError } from "../../errors";
import type { LocalChain } from "../../host";

/** Runs the constructor in place: as the code at that address, it writes its storage and returns the router's code. */
export async function placeRouter(
  local: LocalChain,
  address: string,
  deployment: { data: string },
): Promise<{ address: string; block: number }> {
  const rpc = (method: string, ...params: unknown[]): Promise<unknown> => local.request({ method, params });
  const call = { from: local.signers[0]?.address, to: address };
  await rpc("hardhat_setCode", address, deployment.data);
  const code = await rpc("eth_call", call, "latest");
  await rpc("eth_sendTransaction", call);
  await rpc("hardhat_setCode", address, code);
  return { address, block: Number(await rpc("eth_blockNumber")) };
}

/** The wrapped coin of the router that is to be replaced, if it names one. Applications keep that address. */
export async function wrappedNativeOf(origin: EvmChain, router: string, blockTag: number): Promise<string | undefined> {
  const isRouter = await ifImplemented(routerKit.at(origin, router).isChainSupported(0, { blockTag }));
  if (isRouter === undefined)
    throw new CrosschainError(
      `routerAt is ${router}, but ${origin.name} has no CCIP router there at block ${blockTag}.`,
    );
  const weth = await ifImplemented(routerKit.at(origin, router).getWrappedNative({ blockTag }));
  if (weth === undefined || weth === ZeroAddress) return undefined;
  const [decimals, wrapping] = await Promise.all([
    ifImplemented(wethKit.at(origin, weth).decimals({ blockTag })),
    ifImplemented(origin.call({ from: router, to: weth, data: wethKit.abi.encodeFunctionData("deposit") }, blockTag)),
  ]);
  return decimals === 18n && wrapping !== undefined ? weth : undefined;
}
