import { ZeroAddress } from "ethers";
import { PolicyEngine__factory } from "../../typechain-types/factories/contracts/policy/PolicyEngine__factory";
import { describeFailure } from "../chains/evm/revert";
import { isRpcError } from "../chains/rpc/rpc-error";
import { toHex } from "../codecs/bytes";
import type { CcipMessage } from "../codecs/ccip-message";
import { payout } from "../codecs/policy/actions";
import { denialIn } from "../codecs/policy/denial";
import { printable } from "../errors";
import { isSame } from "./contracts";
import type { Dest } from "./route";

const engineAbi = PolicyEngine__factory.createInterface();

/** The policy engine of a relay bridge, as of one block. */
export class PayoutPolicy {
  private constructor(
    private readonly dest: Dest,
    private readonly engine: string,
    private readonly blockTag?: number,
  ) {}

  /** Undefined if the bridge has none. */
  static async of(dest: Dest, blockTag?: number): Promise<PayoutPolicy | undefined> {
    const engine = await dest.bridge.policyEngine({ blockTag });
    return engine === ZeroAddress ? undefined : new PayoutPolicy(dest, engine, blockTag);
  }

  /** Why the engine would not let the bridge pay `amount` to this message's recipient. */
  async objection({ receiver, data }: CcipMessage, asset: string, amount: bigint): Promise<string | undefined> {
    const { chain, at } = this.dest;
    const isTransfer = isSame(receiver, at.bridge) && data.length === 32;
    const action = payout({ asset, amount, recipient: isTransfer ? toHex(data.subarray(12)) : receiver });
    const call = {
      from: at.bridge,
      to: this.engine,
      data: engineAbi.encodeFunctionData("enforce", [action.type, action.data]),
    };
    try {
      await chain.call(call, this.blockTag);
      return undefined;
    } catch (error) {
      if (!isRpcError(error, "reverted")) throw error;
      const denial = denialIn(error.revertData ?? "", this.engine);
      return denial
        ? `The relay bridge's policy denies it for now, and it will be delivered once the policy allows it: ${printable(denial.reason)}.`
        : `The relay bridge's policy engine refuses the bridge: ${describeFailure(error, [engineAbi])}.`;
    }
  }
}
