/** Gives our token service, and its tokens, the face of icon-bridge's Java ones. */
import { dataSlice, id as keccakOfText, Interface, type LogDescription } from "ethers";
import type { IconBTS } from "../../../typechain-types/contracts/mocks/IconBTS";
import { btsKit, tokenKit } from "../../btp/clients/contracts";
import { BTS_SIGNATURES } from "../../btp/clients/icon-events";
import { type Log, toQuantity } from "../../chains/evm/replies";
import type { IconCall } from "../../chains/icon/icon-chain";
import * as iconAddress from "../../codecs/icon/address";
import type { EventLog } from "../../codecs/icon/event-log";
import { bytesOfInteger } from "../../codecs/icon/fields";
import * as rlpn from "../../codecs/rlpn";
import type { LocalChain } from "../../host";
import { type EvmContracts, evmAddressOf } from "./evm-contracts";
import { coverFee, type Step } from "./evm-steps";

/** An ERC-20 with the names that IRC-2 gives its parameters. */
const IRC2 = new Interface([
  "function name() view returns (string)",
  "function symbol() view returns (string)",
  "function decimals() view returns (uint8)",
  "function balanceOf(address _owner) view returns (uint256)",
  "function transfer(address _to, uint256 _value) returns (bool)",
]);
/** IRC-2 itself has no approvals. */
const WRAPPED = new Interface([...IRC2.fragments, "function approve(address spender, uint256 amount) returns (bool)"]);

const SENDING_METHODS = ["transferNativeCoin", "transfer", "transferBatch", "reclaim"];

export class JavaBts {
  /** On ICON. */
  readonly address: string;
  /** By their hashes, which is all that the EVM's `TransferReceived` has of them. */
  private readonly networks = new Map<string, string>();

  constructor(
    readonly bts: IconBTS,
    private readonly local: LocalChain,
    private readonly contracts: EvmContracts,
  ) {
    contracts.add(bts.target as string, btsKit.abi);
    this.address = contracts.addressOf(bts.target as string);
  }

  /** Whether this is one of the calls that the build with sending disabled reverts. */
  async isDisabled(to: string, call: IconCall): Promise<boolean> {
    const isSending = to === this.address ? SENDING_METHODS.includes(call.method) : this.isDeposit(call);
    return isSending && this.bts.isSendingDisabled();
  }

  /**
   * ICON's own tokens are taken by a deposit, and our service takes them by an approval. So a deposit waits in an
   * account of its own, and goes back to its owner just before a transfer takes it.
   */
  async stepsOf(step: Step, call: IconCall): Promise<Step[]> {
    const { from, to } = step;
    const { method, params = {} } = call;
    const [held, vault] = [await this.heldTokens(), vaultOf(from)];
    const payment = (token: string, payer: string, payee: string, value: bigint): Step => ({
      from: payer,
      to: token,
      data: IRC2.encodeFunctionData("transfer", [payee, value]),
    });
    if (this.isDeposit(call) && [...held.values()].includes(to))
      return [payment(to, from, vault, BigInt(params._value as string))];
    if (to !== evmAddressOf(this.address) || !SENDING_METHODS.includes(method)) return [step];

    const [coins, values] = [params._coinNames ?? params._coinName, params._values ?? params._value].map(
      (it) => [it ?? []].flat() as string[],
    ) as [string[], string[]];
    const steps: Step[] = [];
    for (const [i, coin] of coins.entries()) {
      const [token, value] = [held.get(coin), BigInt(values[i] ?? 0)];
      if (token === undefined) continue;
      await coverFee(this.local, vault);
      if (method === "reclaim") {
        const { refundable } = await this.bts.balanceOf(from, coin);
        if (value <= refundable) break;
        const data = btsKit.abi.encodeFunctionData("reclaim", [coin, refundable]);
        return [payment(token, vault, from, value - refundable), { ...step, data }];
      }
      const allowance = coins.reduce((sum, it, j) => (it === coin ? sum + BigInt(values[j] ?? 0) : sum), 0n);
      const data = WRAPPED.encodeFunctionData("approve", [to, allowance]);
      steps.push(payment(token, vault, from, value), { from, to: token, data });
    }
    return [...steps, step];
  }

  /** Of ICON's own tokens, what is deposited is `usable`. */
  async reshape({ method, params = {} }: IconCall, value: unknown): Promise<unknown> {
    const token = method === "balanceOf" && (await this.heldTokens()).get(params._coinName as string);
    if (!token) return value;
    const vault = vaultOf(evmAddressOf(params._owner as string));
    const usable = await tokenKit.connect(token, this.local.signers[0]).balanceOf(vault);
    return { ...(value as object), usable: toQuantity(usable) };
  }

  /** Undefined for a log that is not one of the service's three. */
  eventOf({ address, topics, data }: Log): EventLog | undefined {
    const parsed = address === evmAddressOf(this.address) ? btsKit.abi.parseLog({ topics, data }) : null;
    if (parsed?.name === "PeerSet") this.networks.set(keccakOfText(parsed.args[0] as string), parsed.args[0] as string);
    if (parsed?.name === "CoinRegistered")
      this.contracts.add(parsed.args[1] as string, parsed.args[2] ? WRAPPED : IRC2);
    if (!parsed || !Object.hasOwn(BTS_SIGNATURES, parsed.name)) return undefined;

    const name = parsed.name as keyof typeof BTS_SIGNATURES;
    const values = [text(BTS_SIGNATURES[name]), ...this.valuesOf(name, parsed, topics)];
    const indexed = name === "TransferReceived" ? 3 : 2;
    return {
      address: this.contracts.addressOf(address),
      indexed: values.slice(0, indexed),
      data: values.slice(indexed),
    };
  }

  private isDeposit({ method, params }: IconCall): boolean {
    return method === "transfer" && params?._to === this.address;
  }

  /** By the names of their coins. Read from the chain, which a snapshot may have taken back. */
  private async heldTokens(): Promise<Map<string, string>> {
    const registered = (await this.bts.queryFilter(this.bts.filters.CoinRegistered())).map(({ args }) => args);
    // The first is the chain's own coin.
    const held = registered.slice(1).filter(({ isWrapped }) => !isWrapped);
    return new Map(held.map(({ name, token }) => [name, token.toLowerCase()]));
  }

  private valuesOf(
    name: keyof typeof BTS_SIGNATURES,
    { args }: LogDescription,
    topics: readonly string[],
  ): Uint8Array[] {
    const account = (i: number): Uint8Array => iconAddress.encode(this.contracts.addressOf(args[i] as string));
    const integer = (i: number): Uint8Array => bytesOfInteger(args[i] as bigint);
    const assets = (): Uint8Array => rlpn.encode([...(args[3] as rlpn.Value[][])].map((asset) => [...asset]));
    if (name === "TransferStart") return [account(0), text(args[1] as string), integer(2), assets()];
    if (name === "TransferReceived")
      return [text(this.networks.get(topics[1] ?? "") ?? ""), account(1), integer(2), assets()];
    try {
      return [account(0), integer(1), integer(2), text(args[3] as string)];
    } catch {
      // ethers refuses text that is not UTF-8.
      return [account(0), integer(1), integer(2), new Uint8Array()];
    }
  }
}

function vaultOf(owner: string): string {
  return dataSlice(keccakOfText(`deposits of ${owner}`), 12);
}

function text(value: string): Uint8Array {
  return new TextEncoder().encode(value);
}
