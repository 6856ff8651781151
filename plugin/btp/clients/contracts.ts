import { BTS__factory } from "../../../typechain-types/factories/contracts/btp/services/bts/BTS__factory";
import { BTSGuard__factory } from "../../../typechain-types/factories/contracts/btp/services/bts/BTSGuard__factory";
import { WrappedCoin__factory } from "../../../typechain-types/factories/contracts/btp/services/bts/WrappedCoin__factory";
import { EchoService__factory } from "../../../typechain-types/factories/contracts/btp/services/EchoService__factory";
import { kitOf } from "../../chains/evm/contract-kit";
import { CrosschainError } from "../../errors";
import { stepsWith } from "../../relay/sending/steps";
import { bmcAbi } from "../deployment";
import type { ChainRecord } from "../records";

export const btsKit = kitOf(BTS__factory);
export const guardKit = kitOf(BTSGuard__factory);
/** For any ERC-20. */
export const tokenKit = kitOf(WrappedCoin__factory);
export const echoKit = kitOf(EchoService__factory);

export const { explain, transact, create } = stepsWith([btsKit.abi, guardKit.abi, tokenKit.abi, bmcAbi]);

export function serviceOf(chain: { readonly name: string }, record: ChainRecord, service: "bts" | "echo"): string {
  const address = record[service];
  if (address !== undefined) return address;
  throw new CrosschainError(
    `No ${service === "bts" ? "token" : "echo"} service is recorded on ${chain.name}. Run \`npx hardhat btp:deploy\` again.`,
  );
}
