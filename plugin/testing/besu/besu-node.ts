import { keccak256 } from "ethers";
import { toQuantity } from "../../chains/evm/replies";
import { isJsonObject, type Json } from "../../codecs/json";
import type { LocalChain } from "../../host";
import { inOrder, validatorAddress } from "./sealer";
import type { BesuBlock, BesuSimulator } from "./simulator";

/** What a test can ask of a simulated Besu chain. Those that make blocks give the number of the last. */
export interface SimulatedBesu {
  /** Makes empty blocks. */
  mine(blocks?: number): Promise<number>;
  /** Makes a block that is sealed in a later round than 0. */
  changeRound(round?: number): Promise<number>;
  /** Has a new validator voted in, and makes the first block of the new set. */
  addValidator(): Promise<number>;
  /** The same to drop one, by default the one that has served longest. */
  removeValidator(address?: string): Promise<number>;
  /** Who seals the next block, in lower case. */
  validators(): Promise<string[]>;
  /** JSON-RPC as Besu answers it, with sealed headers and their hashes. */
  request(args: { method: string; params?: unknown }): Promise<unknown>;
}

/** Besu's default for `--rpc-max-logs-range`. */
const MAX_LOGS_RANGE = 5000;
const EMPTY_CODE_HASH = keccak256("0x");
const EMPTY_ROOT = keccak256("0x80");

/** The methods whose answers name a block. */
const NAMES_BLOCKS = /^eth_get(Block|Transaction(By|Receipt)|Logs|FilterChanges|FilterLogs)/;

/** Answers as Besu does, with no network in between. What it has no opinion on goes to the EVM chain. */
export class BesuNode implements SimulatedBesu {
  readonly revertMessage = "Execution reverted";

  constructor(
    private readonly simulator: BesuSimulator,
    private readonly local: Pick<LocalChain, "request">,
  ) {}

  mine = (blocks?: number): Promise<number> => this.simulator.mine(blocks);
  changeRound = (round?: number): Promise<number> => this.simulator.changeRound(round);
  addValidator = (): Promise<number> => this.simulator.addValidator();
  removeValidator = (address?: string): Promise<number> => this.simulator.removeValidator(address);
  validators = (): Promise<string[]> => this.simulator.validators();

  async request({ method, params: given }: { method: string; params?: unknown }): Promise<unknown> {
    const params: unknown[] = Array.isArray(given) ? given : [];
    const [first] = params;
    if (params.some((param) => param === "finalized" || param === "safe")) throw failure(-39001, "Unknown block");
    switch (method) {
      case "web3_clientVersion":
        return "besu/simulated/hardhat-crosschain";
      case `${this.simulator.spec.consensus === "qbft" ? "qbft" : "ibft"}_getValidatorsByBlockNumber`:
        return this.validatorsAt(first);
      case "eth_getBlockReceipts":
        return this.receiptsOf(first);
      case "eth_getProof":
        return asBesuProves((await this.local.request({ method, params })) as Json);
      case "simulator_changeRound":
        return toQuantity(await this.changeRound(Number(first ?? 1)));
      case "simulator_addValidator":
        return toQuantity(await this.addValidator());
      case "simulator_removeValidator":
        return toQuantity(await this.removeValidator(typeof first === "string" ? first : undefined));
      default:
        return NAMES_BLOCKS.test(method) ? this.translated(method, params) : this.local.request({ method, params });
    }
  }

  /** Puts the EVM chain's hashes into the request, and takes them out of the answer. */
  private async translated(method: string, params: unknown[]): Promise<unknown> {
    const known = await this.simulator.catchUp();
    const [first, ...rest] = params;
    const toEvm = (hash: unknown): unknown =>
      known.findLast(({ header }) => header.hash === String(hash).toLowerCase())?.evmHash ?? keccak256("0x");
    let subject = first;
    if (/By(Block)?Hash/.test(method) && method !== "eth_getTransactionByHash") subject = toEvm(first);
    if (method === "eth_getLogs" && isJsonObject(first)) {
      if (Number(first.toBlock) - Number(first.fromBlock) > MAX_LOGS_RANGE)
        throw failure(-32005, "Requested range exceeds maximum RPC range limit");
      if (first.blockHash) subject = { ...first, blockHash: toEvm(first.blockHash) };
    }
    const answer = await this.local.request({ method, params: params.length > 0 ? [subject, ...rest] : [] });
    return rewritten(answer, await this.simulator.catchUp());
  }

  private async validatorsAt(tag: unknown): Promise<string[] | null> {
    const blocks = await this.simulator.catchUp();
    const number = tag === "pending" ? blocks.length : tag === "latest" ? blocks.length - 1 : Number(tag);
    // In contract mode Besu reads the state of that block, which names the validators of the next.
    const deciding =
      blocks[
        this.simulator.spec.validatorMode === "contract" ? Math.min(number, blocks.length - 1) : Math.max(0, number - 1)
      ];
    return deciding ? inOrder(deciding.next).map(validatorAddress) : null;
  }

  private async receiptsOf(tag: unknown): Promise<unknown> {
    const method = String(tag).length === 66 ? "eth_getBlockByHash" : "eth_getBlockByNumber";
    const block = (await this.translated(method, [tag, false])) as { transactions: string[] } | null;
    return block && Promise.all(block.transactions.map((hash) => this.translated("eth_getTransactionReceipt", [hash])));
  }
}

function rewritten(value: unknown, blocks: readonly BesuBlock[]): unknown {
  if (Array.isArray(value)) return value.map((item) => rewritten(item, blocks));
  if (!isJsonObject(value)) return value;
  const { number, blockNumber, blockHash, transactions, logs } = value;
  if ("stateRoot" in value && "parentHash" in value)
    return { ...value, ...blocks[Number(number ?? NaN)]?.json, transactions: rewritten(transactions, blocks) };
  return {
    ...value,
    ...(blockHash ? { blockHash: blocks[Number(blockNumber)]?.header.hash } : {}),
    ...(logs ? { logs: rewritten(logs, blocks) } : {}),
  };
}

/** Slots come sorted, once each and without leading zeros, and not at all for an account that does not exist. */
function asBesuProves(reply: Json): Json {
  const { nonce, balance, codeHash, storageProof } = reply as {
    nonce: string;
    balance: string;
    codeHash: string;
    storageProof: { key: string }[];
  };
  if (Number(nonce) === 0 && BigInt(balance) === 0n && (BigInt(codeHash) === 0n || codeHash === EMPTY_CODE_HASH)) {
    return { ...reply, codeHash: EMPTY_CODE_HASH, storageHash: EMPTY_ROOT, storageProof: [] };
  }
  const slots = [...new Map(storageProof.map((slot) => [BigInt(slot.key), slot]))].sort(([a], [b]) => (a < b ? -1 : 1));
  return {
    ...reply,
    storageProof: slots.map(([key, slot]) => ({
      ...slot,
      key: `0x${key
        .toString(16)
        .padStart(64, "0")
        .replace(/^(00)+/, "")}`,
    })),
  };
}

function failure(code: number, message: string): Error {
  return Object.assign(new Error(message), { code });
}
