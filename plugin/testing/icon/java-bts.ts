/** Gives our token service, and its wrapped coins, the face of icon-bridge's Java ones. */
import { id as keccakOfText, Interface, type LogDescription } from "ethers";
import { btsKit } from "../../btp/clients/contracts";
import { BTS_SIGNATURES } from "../../btp/clients/icon-events";
import type { Log } from "../../chains/evm/replies";
import * as iconAddress from "../../codecs/icon/address";
import type { EventLog } from "../../codecs/icon/event-log";
import { bytesOfInteger } from "../../codecs/icon/fields";
import * as rlpn from "../../codecs/rlpn";
import type { EvmContracts } from "./evm-contracts";

/** An ERC-20 with the names that IRC-2 gives its parameters. */
const IRC2 = new Interface([
  "function decimals() view returns (uint8)",
  "function balanceOf(address _owner) view returns (uint256)",
  "function approve(address spender, uint256 amount) returns (bool)",
  "function transfer(address _to, uint256 _value) returns (bool)",
]);

export class JavaBts {
  /** By their hashes, which is all that the EVM's `TransferReceived` has of them. */
  private readonly networks = new Map<string, string>();

  constructor(
    private readonly address: string,
    private readonly contracts: EvmContracts,
  ) {
    contracts.add(address, btsKit.abi);
  }

  /** Undefined for a log that is not one of the service's three. */
  eventOf({ address, topics, data }: Log): EventLog | undefined {
    const parsed = address === this.address.toLowerCase() ? btsKit.abi.parseLog({ topics, data }) : null;
    if (parsed?.name === "PeerSet") this.networks.set(keccakOfText(parsed.args[0] as string), parsed.args[0] as string);
    if (parsed?.name === "CoinRegistered") this.contracts.add(parsed.args[1] as string, IRC2);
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

function text(value: string): Uint8Array {
  return new TextEncoder().encode(value);
}
