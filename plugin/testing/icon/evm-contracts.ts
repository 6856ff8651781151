/** Shows the contracts of an EVM chain as ICON would show its own: by named parameters, and with ICON's types. */
import type { Interface, ParamType, Result } from "ethers";
import type { Log } from "../../chains/evm/replies";
import { fromIconInteger, toIconInteger } from "../../chains/icon/filters";
import type { IconCall } from "../../chains/icon/icon-chain";
import { fromHex } from "../../codecs/bytes";
import * as iconAddress from "../../codecs/icon/address";
import type { EventLog } from "../../codecs/icon/event-log";
import { bytesOfInteger } from "../../codecs/icon/fields";

export function evmAddressOf(address: string): string {
  return `0x${address.slice(2)}`;
}

export class EvmContracts {
  private readonly abis = new Map<string, Interface>();

  add(address: string, abi: Interface): void {
    this.abis.set(address.toLowerCase(), abi);
  }

  /** A `cx` address for a contract that is known here, and otherwise `hx`. */
  addressOf(evmAddress: string): string {
    const address = evmAddress.toLowerCase();
    return `${this.abis.has(address) ? "cx" : "hx"}${address.slice(2)}`;
  }

  /** Undefined if the contract has no such method. Throws if a parameter is missing or malformed. */
  encode(to: string, { method, params = {} }: IconCall): string | undefined {
    const abi = this.abis.get(evmAddressOf(to));
    const fragment = abi?.hasFunction(method) ? abi.getFunction(method) : null;
    return fragment
      ? abi?.encodeFunctionData(
          fragment,
          fragment.inputs.map((input) => fromJson(input, params[input.name])),
        )
      : undefined;
  }

  decode(to: string, method: string, returned: string): unknown {
    const abi = this.abis.get(evmAddressOf(to));
    const outputs = abi?.getFunction(method)?.outputs ?? [];
    const values = outputs.map((type, i) => this.toJson(type, abi?.decodeFunctionResult(method, returned)[i]));
    // ICON has one result, so several are a dictionary.
    return outputs.length > 1
      ? Object.fromEntries(outputs.map(({ name }, i) => [name, values[i]]))
      : (values[0] ?? null);
  }

  /** Undefined for an event that is not known here. Only a BMC's `Message` has indexed arguments, as on ICON. */
  eventOf({ address, topics, data }: Log): EventLog | undefined {
    const parsed = this.abis.get(address)?.parseLog({ topics, data });
    if (!parsed) return undefined;
    const values = parsed.fragment.inputs.map((type, i) => this.eventValue(type, parsed.args, i));
    const signature = new TextEncoder().encode(`${parsed.name}(${values.map(([type]) => type).join(",")})`);
    const bytes = values.map(([, value]) => value);
    const indexed = parsed.name === "Message" ? 2 : 0;
    return {
      address: this.addressOf(address),
      indexed: [signature, ...bytes.slice(0, indexed)],
      data: bytes.slice(indexed),
    };
  }

  private eventValue({ baseType, indexed }: ParamType, args: Result, i: number): [string, Uint8Array | null] {
    let value: unknown;
    try {
      value = args[i];
    } catch {
      // ethers refuses text that is not UTF-8.
      return ["str", null];
    }
    if (typeof value === "bigint" || typeof value === "boolean")
      return [baseType === "bool" ? "bool" : "int", bytesOfInteger(BigInt(value))];
    // ICON's events hold no lists, and an EVM event keeps only the hash of indexed text.
    if (typeof value !== "string") return ["bytes", indexed ? fromHex((value as { hash: string }).hash) : null];
    if (baseType === "address") return ["Address", iconAddress.encode(this.addressOf(value))];
    return baseType === "string" ? ["str", new TextEncoder().encode(value)] : ["bytes", fromHex(value)];
  }

  private toJson(type: ParamType, value: unknown): unknown {
    if (type.isArray()) return [...(value as Result)].map((item) => this.toJson(type.arrayChildren, item));
    if (type.isTuple())
      return Object.fromEntries(type.components.map((part, i) => [part.name, this.toJson(part, (value as Result)[i])]));
    if (typeof value === "bigint" || typeof value === "boolean") return toIconInteger(BigInt(value));
    return type.baseType === "address" ? this.addressOf(value as string) : value;
  }
}

function fromJson(type: ParamType, value: unknown): unknown {
  if (type.isArray()) return (value as unknown[]).map((item) => fromJson(type.arrayChildren, item));
  if (typeof value !== "string") throw new TypeError(`${type.name} is missing`);
  if (type.baseType === "address") return evmAddressOf(value);
  if (type.baseType === "bool") return fromIconInteger(value) !== 0n;
  return /^u?int/.test(type.baseType) ? fromIconInteger(value) : value;
}
