import { AbiCoder } from "ethers/abi";
import fc from "fast-check";
import { fromHex, toHex } from "../../../plugin/codecs/bytes";
import * as ccipMessage from "../../../plugin/codecs/ccip-message";
import * as any from "../../support/arbitraries";
import { join, unsigned } from "../framing";
import { byteMutation, mutated, several } from "../mutations";
import { refuse, type Target } from "../target";

const [V1, V2, V3] = ["0x97a657c9", "0x181dcf10", "0xa69dd4aa"];
const DEFAULT_GAS = 200_000n;

const integer = (size: number, value: bigint | number): Uint8Array =>
  fromHex(value.toString(16).padStart(2 * size, "0"));

/** Puts one byte for another, and so keeps the layout. */
const overwrite = fc.tuple(fc.nat(), fc.constantFrom(0, 1, 2, 0xff)).map(
  ([place, byte]) =>
    (data: Uint8Array) =>
      data.length === 0 ? data : data.with(place % data.length, byte),
);

const damage = several(fc.oneof(byteMutation, overwrite));

export const extraArgs: Target<Uint8Array> = {
  name: "CCIP extra args",
  inputs() {
    const address = fc.constantFrom(0, 0, 0, 0, 0, 0, 0, 20).map((size) => any.noise(32).subarray(0, size));
    const option = fc
      .tuple(address, any.bytes)
      .map(([who, args]) => join([who.length], who, integer(2, args.length), args));
    const verifiers = fc.oneof(fc.array(option, { maxLength: 2 }), fc.constant(Array(255).fill(new Uint8Array(3))));
    const valid = fc.oneof(
      any.uint256.map((gas) => join(fromHex(V1), integer(32, gas))),
      fc.tuple(any.uint256, fc.nat(1)).map(([gas, flag]) => join(fromHex(V2), integer(32, gas), integer(32, flag))),
      fc
        .tuple(fc.nat(), fc.nat(), verifiers, option, option)
        .map(([gas, finality, list, ...rest]) =>
          join(fromHex(V3), integer(4, gas), integer(4, finality), [list.length], ...list, ...rest),
        ),
    );
    return mutated(valid, damage);
  },
  /** A model of the table in `ExtraArgs.sol`. */
  typescript(args) {
    if (args.length === 0) return [DEFAULT_GAS, true];
    let offset = 0;
    const take = (size: number): bigint =>
      offset + size > args.length ? refuse("cut short") : unsigned(args.subarray(offset, (offset += size)));
    const tag = toHex(integer(4, take(4)));
    if (tag === V1) return [take(32), true];
    if (tag === V2) return [take(32), [true, false][Number(take(32))] ?? refuse("no bool")];
    if (tag !== V3) refuse("unknown tag");
    const [gasLimit] = [take(4), take(4)];
    // The executor and the token's receiver follow the verifiers, in the same form.
    for (let options = take(1) + 2n; options > 0n; options--) {
      if (take(1) !== 0n) refuse("not the default");
      take(Number(take(2)));
    }
    return offset === args.length ? [gasLimit, false] : refuse("trailing bytes");
  },
  async solidity(evm) {
    const harness = await evm.deploy("EvmParserHarness");
    return (args) => harness.call("extraArgs", args, DEFAULT_GAS);
  },
};

const MESSAGE = "(uint64,address,uint64,address,uint64,uint64,address,address,uint32,address,uint256,bytes)";

export const ccipMessages: Target<Uint8Array> = {
  name: "CCIP messages",
  inputs() {
    const [number, address] = [
      fc.bigInt(0n, 2n ** 64n - 1n),
      fc.uint8Array({ minLength: 20, maxLength: 20 }).map(toHex),
    ];
    const fields = [
      number,
      address,
      number,
      address,
      number,
      number,
      address,
      address,
      fc.nat(),
      address,
      any.uint256,
      any.bytes,
    ];
    return mutated(
      fc.tuple(...fields).map((it) => fromHex(AbiCoder.defaultAbiCoder().encode([MESSAGE], [it]))),
      damage,
    );
  },
  /** Whatever it takes, a general ABI coder must read alike. */
  typescript(data) {
    const { data: payload, ...head } = ccipMessage.decode(data);
    const ours = [...Object.values(head), toHex(payload)].join();
    const theirs = AbiCoder.defaultAbiCoder().decode([MESSAGE], data)[0].join().toLowerCase();
    if (ours !== theirs) throw new Error(`ethers reads ${theirs}, not ${ours}`);
  },
};
