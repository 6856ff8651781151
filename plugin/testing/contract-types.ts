/** The type that `chain.deploy` gives for a name, going by what the user's project has generated. */
import type {
  AddressLike,
  BaseContract,
  BaseContractMethod,
  BigNumberish,
  BytesLike,
  Contract,
  ContractTransactionResponse,
  Overrides,
} from "ethers";
import type { AddressRef } from "./references";

/** The entry for each version of Hardhat adds `artifacts`, by name, and `ethers`, the helpers of hardhat-ethers. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface ProjectTypes {}

/** What viem needs to know of a contract. */
export interface ForViem<Abi = readonly unknown[]> {
  readonly address: `0x${string}`;
  readonly abi: Abi;
}

/** TypeChain's type if the project has one, else one from the artifact's ABI, else ethers' untyped `Contract`. */
export type ContractNamed<Name extends string> = string extends Name
  ? Contract & ForViem
  : [AbiNamed<Name>] extends [never]
    ? Either<TypeChained<Name>, Contract> & ForViem
    : Either<TypeChained<Name>, FromAbi<AbiNamed<Name>>> & ForViem<AbiNamed<Name>>;

export type ConstructorArgs<Name extends string> = string extends Name
  ? readonly unknown[]
  : [AbiNamed<Name>] extends [never]
    ? readonly unknown[]
    : [Entry<AbiNamed<Name>, "constructor">] extends [never]
      ? readonly []
      : Readonly<Inputs<Entry<AbiNamed<Name>, "constructor">["inputs"], AddressRef>>;

type Either<First, Second> = [First] extends [never] ? Second : First;

type AbiNamed<Name extends string> =
  ProjectTypes extends Record<"artifacts", Record<Name, { abi: infer Abi extends readonly unknown[] }>> ? Abi : never;

/** TypeChain's own functions for events take none by its name, as those of ethers do. */
type TypeChained<Name> = ProjectTypes extends { ethers: { getContractAt: infer Overloads } }
  ? ResultFor<Name, Overloads> & Pick<BaseContract, "queryFilter" | "on" | "once">
  : never;

/**
 * TypeChain declares an overload for each contract, and inference sees only a type's last. To put that one in front,
 * in an intersection, drops it from the end. So this goes through them all, until none is left.
 */
type ResultFor<Name, Overloads, Seen = unknown> = Seen extends Overloads
  ? never
  : Overloads extends (...args: infer Args) => infer Result
    ? [Args[0], Name] extends [Name, Args[0]]
      ? Awaited<Result>
      : ResultFor<Name, Seen & ((...args: Args) => Result) & Overloads, Seen & ((...args: Args) => Result)>
    : never;

type Entry<Abi extends readonly unknown[], Type> = Extract<Abi[number], { type: Type; inputs: readonly unknown[] }>;

type NameOf<Item> = Item extends { name: infer Name extends string } ? Exclude<Name, ""> : never;

/** Functions are also there by their signatures, as overloaded ones must be called. */
type FromAbi<Abi extends readonly unknown[]> = Omit<BaseContract, "connect"> & {
  [F in Entry<Abi, "function"> as NameOf<F>]: Method<F>;
} & Record<`${string}(${string})`, BaseContractMethod> & {
    connect(...args: Parameters<BaseContract["connect"]>): FromAbi<Abi>;
  };

type Method<F> = F extends { inputs: infer List extends readonly unknown[]; outputs: infer Results }
  ? Pick<BaseContractMethod, keyof BaseContractMethod> &
      ((
        ...args: [...Inputs<List, AddressLike>, overrides?: Overrides]
      ) => Promise<F extends { stateMutability: "view" | "pure" } ? Returned<Results> : ContractTransactionResponse>)
  : never;

type Inputs<List extends readonly unknown[], Address> = { -readonly [I in keyof List]: Input<List[I], Address> };

type Input<P, Address> = P extends { type: `${string}]` }
  ? readonly (P extends { type: `${string}][${string}` } ? unknown : SingleInput<P, Address>)[]
  : SingleInput<P, Address>;

type SingleInput<P, Address> = P extends { components: infer List extends readonly unknown[] }
  ? { readonly [Field in List[number] as NameOf<Field>]: Input<Field, Address> } | readonly unknown[]
  : Scalar<P, BigNumberish, BytesLike, Address>;

type Returned<List> = List extends readonly [infer Only] ? Output<Only> : SingleOutput<{ components: List }>;

type Output<P> = P extends { type: `${string}]` }
  ? (P extends { type: `${string}][${string}` } ? unknown : SingleOutput<P>)[]
  : SingleOutput<P>;

type SingleOutput<P> = P extends { components: infer List extends readonly unknown[] }
  ? Outputs<List> & { [Field in List[number] as NameOf<Field>]: Output<Field> }
  : Scalar<P, bigint, string, string>;

type Outputs<List> = { -readonly [I in keyof List]: Output<List[I]> };

type Scalar<P, Integer, Bytes, Address> = P extends { type: `address${string}` }
  ? Address
  : P extends { type: `bool${string}` }
    ? boolean
    : P extends { type: `string${string}` }
      ? string
      : P extends { type: `bytes${string}` }
        ? Bytes
        : Integer;
