import { Interface, type JsonFragment } from "ethers";
import { btsKit, echoKit, tokenKit } from "../../btp/clients/contracts";
import { bmcAbi } from "../../btp/deployment";
import { tetherKit } from "../../anchoring/tether";
import { ABIS } from "../../ccip/contracts";
import { describeRevert, parseRevert } from "../../chains/evm/revert";
import { revertDataOf } from "../../chains/rpc/endpoint";
import type { Host, RequestHook } from "../../host";
import { CHAINLINK_ERRORS } from "../ccip/chainlink-abi";
import { rampKit } from "../ccip/kits";
import { remedyFor } from "./remedies";

/** Hardhat knows an error only if the contract that raises it is the project's, and declares it. */
const UNRECOGNIZED = /an unrecognized custom error(?: \(return data: 0x[0-9a-f]*\))?/;
/** `Error(string)` and `Panic(uint256)`, which Hardhat always reads. */
const BUILT_IN = /^0x(08c379a0|4e487b71)/;
/** The router's, around what a receiver or a pool has reverted with. */
const WRAPPERS = ["ReceiverError", "TokenHandlingError"];

const OURS = [...ABIS, bmcAbi, btsKit.abi, tokenKit.abi, echoKit.abi, tetherKit.abi];

/** Knows the errors of our contracts, of those that a test has named, and of all the project's. */
export class RevertDecoder {
  private readonly named: Interface[] = [];
  private project?: Promise<Interface>;
  private others: Interface[] = [];

  constructor(private readonly host: Pick<Host, "abis">) {}

  add(abi: Interface): void {
    this.named.push(abi);
  }

  /** The project's are among them only once `learn` has needed them. */
  get abis(): Interface[] {
    return [...this.named, ...OURS, ...this.others];
  }

  /** Reads further ABIs if this revert data is of none so far. Returns whether it has. */
  async learn(data: string): Promise<boolean> {
    if (data.length < 10 || BUILT_IN.test(data) || this.others.length > 0 || parseRevert(data, this.abis)) return false;
    this.others = [rampKit.abi, await (this.project ??= this.projectErrors()), CHAINLINK_ERRORS];
    return true;
  }

  /** The error with its arguments, and with what to do about it if that is known. */
  async explain(data: string, chain: string): Promise<{ error: string; remedy?: string }> {
    await this.learn(data);
    // A project may have an error of the same name as one of these.
    const { name = "", args = [] } = parseRevert(data, [...OURS, rampKit.abi, CHAINLINK_ERRORS]) ?? {};
    const error = describeRevert(data, this.abis);
    if (!WRAPPERS.includes(name)) return { error, remedy: remedyFor(name, args, chain) };
    const inner = await this.explain(args.at(-1) as string, chain);
    return { error, remedy: [`Its reason is ${inner.error}.`, inner.remedy].join(" ").trim() };
  }

  /** Rewrites the message of each revert on a chain. Its data, by which matchers go, stays. */
  hookFor(chain: string): RequestHook {
    return (_, next) =>
      next().catch(async (thrown: unknown) => {
        const data = revertDataOf(thrown) ?? "0x";
        if (!(thrown instanceof Error) || data.length < 10 || BUILT_IN.test(data)) throw thrown;
        const { error, remedy } = await this.explain(data, chain);
        const { message: before, stack } = thrown;
        const named = error.startsWith("0x") ? before : before.replace(UNRECOGNIZED, () => `custom error '${error}'`);
        const message = remedy === undefined ? named : `${named}\n${remedy}`;
        throw Object.assign(thrown, { message, stack: stack?.replace(before, () => message) });
      });
  }

  private async projectErrors(): Promise<Interface> {
    const fragments = (await this.host.abis()).flat() as JsonFragment[];
    return new Interface(fragments.filter(({ type }) => type === "error"));
  }
}
