/** Gives our BMC the face of icon-bridge's Java one, where the two differ. */
import type { IconBMC } from "../../../typechain-types/contracts/mocks/IconBMC";
import { TrustedRelayVerifier__factory } from "../../../typechain-types/factories/contracts/btp/verifiers/TrustedRelayVerifier__factory";
import type { IconCall } from "../../chains/icon/icon-chain";
import * as btpAddress from "../../codecs/btp-address";
import { fromBase64, fromHex, toHex } from "../../codecs/bytes";
import { attempt } from "../../codecs/codec-error";
import * as relayMessage from "../../codecs/relay-message";
import type { LocalChain } from "../../host";
import { portionsOf } from "./call-limit";
import { type EvmContracts, evmAddressOf } from "./evm-contracts";
import type { Step } from "./evm-steps";

export class JavaBmc {
  constructor(
    private readonly bmc: IconBMC,
    private readonly deployer: LocalChain["signers"][number],
    private readonly contracts: EvmContracts,
  ) {}

  /** The call that does on our BMC what `call` does on ICON's. */
  async translate(call: IconCall, from?: string): Promise<IconCall> {
    const { method, params = {} } = call;
    const text = (name: string): string => (typeof params[name] === "string" ? params[name] : "");
    switch (method) {
      case "getBtpAddress":
        return { method: "getBmcBtpAddress" };
      case "handleRelayMessage":
        return { method, params: { ...params, _msg: toHex(fromBase64(text("_msg"))) } };
      case "addRelay": {
        const present = await this.bmc.getRelays(text("_link")).catch(() => []);
        return { method, params: { _link: text("_link"), _addrs: [...present, text("_addr")] } };
      }
      case "addLink":
        // ICON's BMC trusts its relays without being told to.
        if (from !== undefined && (await this.bmc.isOwner(evmAddressOf(from))))
          await this.trust(btpAddress.decode(text("_link")).network);
        return call;
      default:
        return call;
    }
  }

  /** A long relay message goes in portions, and the BMC is told from which one on it has no calls left. */
  async stepsOf(step: Step): Promise<Step[]> {
    const abi = this.bmc.interface;
    const parsed = abi.parseTransaction(step);
    if (parsed?.name !== "handleRelayMessage") return [step];
    const [prev, encoded] = parsed.args as unknown as [string, string];
    const whole = attempt(() => relayMessage.decode(fromHex(encoded)));
    const status = await this.bmc.getStatus(prev).catch(() => undefined);
    const portions = whole && status ? portionsOf(whole, await this.bmc.getBmcBtpAddress(), status.rxSeq) : [];
    if (portions.length <= 1 && !portions[0]?.isOutOfCalls) return [step];

    const setOutOfCalls = (is: boolean): Step => ({ ...step, data: abi.encodeFunctionData("setOutOfCalls", [is]) });
    return portions.flatMap((portion) => {
      const data = abi.encodeFunctionData("handleRelayMessage", [prev, relayMessage.encode(portion)]);
      return portion.isOutOfCalls ? [setOutOfCalls(true), { ...step, data }, setOutOfCalls(false)] : { ...step, data };
    });
  }

  reshape(method: string, value: unknown): unknown {
    if (method === "getRoutes")
      return Object.fromEntries((value as { dst: string; next: string }[]).map(({ dst, next }) => [dst, next]));
    if (method === "getServices")
      return Object.fromEntries((value as { name: string; addr: string }[]).map(({ name, addr }) => [name, addr]));
    if (method !== "getStatus") return value;
    const { rxSeq, txSeq, rxHeight, currentHeight } = value as Record<string, string>;
    return { rx_seq: rxSeq, tx_seq: txSeq, rx_height: rxHeight, cur_height: currentHeight };
  }

  get address(): string {
    return this.contracts.addressOf(this.bmc.target as string);
  }

  private async trust(network: string): Promise<void> {
    if ((await this.bmc.getVerifiers()).some(({ name }) => name === network)) return;
    await this.bmc.addVerifier(network, await new TrustedRelayVerifier__factory(this.deployer).deploy(this.bmc, 0));
  }
}
