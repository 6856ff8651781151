import { getCreateAddress } from "ethers";
import { z } from "zod";
import type { EchoService } from "../../../typechain-types/contracts/btp/services/EchoService";
import type { IconBMC } from "../../../typechain-types/contracts/mocks/IconBMC";
import { EchoService__factory } from "../../../typechain-types/factories/contracts/btp/services/EchoService__factory";
import { IconBMC__factory } from "../../../typechain-types/factories/contracts/mocks/IconBMC__factory";
import { IconBTS__factory } from "../../../typechain-types/factories/contracts/mocks/IconBTS__factory";
import { coinNameOf, defaultFee, SERVICE_GAS } from "../../btp/deploy-bts";
import * as replies from "../../chains/evm/replies";
import { toQuantity } from "../../chains/evm/replies";
import { toJsonLog } from "../../chains/icon/filters";
import type { IconCall } from "../../chains/icon/icon-chain";
import { CrosschainError } from "../../errors";
import type { LocalChain } from "../../host";
import { Turns } from "../../relay/sending/turns";
import { EvmContracts, evmAddressOf } from "./evm-contracts";
import { estimateSteps, runSteps } from "./evm-steps";
import { historyMethods, type Methods, raise } from "./history-methods";
import { IconNode } from "./icon-node";
import { JavaBmc } from "./java-bmc";
import { JavaBts } from "./java-bts";
import { JavaContracts, scoreError } from "./java-contracts";
import { bloomInJson, type Executed, Ledger, STEP_PRICE, validatorAddress } from "./ledger";
import { NodeError, notFound, Params, systemError } from "./rpc-params";
import { checkSubmission, checkTrial, type Submission } from "./submission";

/** What a test can ask of a simulated ICON chain. */
export interface SimulatedIcon {
  /** Makes empty blocks. */
  mine(blocks?: number): Promise<void>;
  /**
   * Makes a block that names new validators.
   * @param validators How many of the numbered test keys, from 0 on, or which ones.
   */
  setValidators(validators: number | readonly number[]): Promise<void>;
  /** Has the token service behave as icon-bridge's last build, which sends nothing and still mints what comes in. */
  disableSending(): Promise<void>;
}

interface Run extends Executed {
  readonly json: object;
  readonly failure?: string;
}

const SYSTEM_CONTRACT = `cx${"0".repeat(40)}`;
const MAX_VALIDATORS = 256;
/** A transaction with a lower limit is dropped. */
const MIN_STEPS = 100_000n;

/**
 * An ICON chain whose contracts run on an in-process EVM chain. Whatever is mined there, by any means, becomes a block
 * of transactions here, and one more with their receipts. An ICON address is the EVM address with the same 20 bytes.
 */
export class IconSimulator implements SimulatedIcon {
  readonly node: IconNode;
  readonly contracts = new EvmContracts();
  private readonly java: JavaContracts;
  private readonly ledger: Ledger;
  private readonly turns = new Turns();
  private runs = new Map<string, { run: Run; height: number; index: number; cumulative: bigint }>();
  private byHeight = new Map<number, readonly Run[]>();
  /** Taken but never run, as happens to a transaction from an account without funds. */
  private readonly unfunded = new Set<string>();
  private evmHeight = 0;

  private constructor(
    private readonly local: LocalChain,
    private readonly nid: number,
    validators: number,
    readonly bmc: IconBMC,
    readonly echo: EchoService,
    deployer: LocalChain["signers"][number],
  ) {
    this.ledger = new Ledger(numbered(validators));
    for (const { target, interface: abi } of [bmc, echo]) this.contracts.add(target as string, abi);
    this.java = new JavaContracts(local, this.contracts, new JavaBmc(bmc, deployer, this.contracts));
    const transactionsIn = (height: number): object[] =>
      (this.byHeight.get(height) ?? []).map(({ json, txHash }) => ({ ...json, txHash }));
    const methods = { ...historyMethods(this.ledger, nid, transactionsIn), ...this.stateMethods() };
    this.node = new IconNode(this.ledger, methods, () => this.turns.take(() => this.catchUp()));
  }

  /** @param accounts ICON addresses to fund. The first also owns the BMC. */
  static async start(
    local: LocalChain,
    nid: number,
    validators: number,
    accounts: readonly string[],
  ): Promise<IconSimulator> {
    const [deployer] = local.signers;
    if (!deployer) throw new CrosschainError("A devnet needs an account in networks.hardhat.accounts.");
    const address = getCreateAddress({ from: deployer.address, nonce: await deployer.getNonce() }).toLowerCase();
    const bmc = await new IconBMC__factory(deployer).deploy(
      `btp://${toQuantity(nid)}.icon/cx${address.slice(2)}`,
      deployer,
    );
    const echo = await new EchoService__factory(deployer).deploy(bmc);
    await bmc.addService("echo", echo);
    await bmc.addOwner(evmAddressOf(accounts[0] ?? ""));
    for (const account of accounts)
      await local.request({ method: "hardhat_setBalance", params: [evmAddressOf(account), toQuantity(10n ** 24n)] });
    return new IconSimulator(local, nid, validators, bmc, echo, deployer);
  }

  /** @param owner An ICON address. */
  async addBts(owner: string): Promise<void> {
    const { numerator, fixed } = defaultFee(18);
    const coin = coinNameOf(`${toQuantity(this.nid)}.icon`, "ICX");
    const bts = await new IconBTS__factory(this.local.signers[0]).deploy(
      this.bmc,
      evmAddressOf(owner),
      coin,
      numerator,
      fixed,
    );
    this.java.bts = new JavaBts(bts, this.local, this.contracts);
    await this.bmc.addService("bts", bts);
    await this.bmc.setServiceGasLimit("bts", SERVICE_GAS);
  }

  /** Gives the function that goes back to now, for when the EVM chain has. */
  snapshot(): Promise<() => void> {
    return this.turns.take(async () => {
      await this.catchUp();
      const { evmHeight, runs, byHeight } = this;
      const [rewind, kept] = [this.ledger.snapshot(), { runs: new Map(runs), byHeight: new Map(byHeight) }];
      return () => {
        rewind();
        Object.assign(this, { evmHeight, runs: new Map(kept.runs), byHeight: new Map(kept.byHeight) });
      };
    });
  }

  mine(blocks = 1): Promise<void> {
    return this.turns.take(async () => {
      await this.catchUp();
      for (let i = 0; i < blocks; i++) this.ledger.add([]);
    });
  }

  setValidators(validators: number | readonly number[]): Promise<void> {
    return this.turns.take(async () => {
      const chosen = typeof validators === "number" ? numbered(validators) : checked([...new Set(validators)]);
      await this.catchUp();
      this.ledger.validators = chosen;
      this.ledger.add([]);
    });
  }

  async disableSending(): Promise<void> {
    const { bts } = this.java.bts ?? {};
    if (!bts) throw new CrosschainError("This ICON chain has no token service. Start the devnet with `bts: true`.");
    await this.turns.take(() => bts.disableSending());
  }

  private stateMethods(): Methods {
    const placed = (params: unknown): { run: Run; place: object; cumulative: bigint } => {
      const txHash = new Params(params, ["txHash"]).text("txHash", "t_hash");
      if (this.unfunded.has(txHash)) throw new NodeError(-31002, "Pending: Pending");
      const { run, height, index, cumulative } =
        this.runs.get(txHash) ?? raise(notFound(`E1005:not found tx=${txHash}`));
      return {
        run,
        cumulative,
        place: {
          blockHash: this.ledger.blocks[height]?.header.hash,
          blockHeight: toQuantity(height),
          txHash,
          txIndex: toQuantity(index),
        },
      };
    };
    return {
      icx_getBalance: (params) =>
        this.balanceOf(new Params(params, ["address", "height"]).text("address", "t_addr")).then(toQuantity),
      icx_call: (params) =>
        this.turns.take(() => this.call(new Params(params, ["from", "to", "dataType", "data", "height"]))),
      debug_estimateStep: (params) => this.turns.take(() => this.estimate(params)),
      icx_sendTransaction: (params) =>
        this.turns.take(() => this.submit(checkSubmission(params, this.nid, Date.now()))),
      icx_waitTransactionResult: () => raise(new NodeError(-32601, "MethodNotFound: NotEnabled(waitTimeout=0)")),
      icx_getTransactionByHash(params) {
        const { run, place } = placed(params);
        return { ...run.json, ...place };
      },
      icx_getTransactionResult(params) {
        const { run, place, cumulative } = placed(params);
        return {
          ...place,
          cumulativeStepUsed: toQuantity(cumulative),
          eventLogs: run.events.map(toJsonLog),
          failure: run.failure === undefined ? undefined : { code: toQuantity(run.status), message: run.failure },
          logsBloom: bloomInJson(run.events),
          status: run.status === 0 ? "0x1" : "0x0",
          stepPrice: toQuantity(STEP_PRICE),
          stepUsed: toQuantity(run.stepUsed),
          to: run.to,
        };
      },
    };
  }

  private async call(params: Params): Promise<unknown> {
    const to = params.text("to", "t_addr");
    const given = params.values.data as IconCall | undefined;
    if (to === SYSTEM_CONTRACT && given?.method === "getStepPrice") return toQuantity(STEP_PRICE);
    if (to === SYSTEM_CONTRACT && given?.method === "getValidators")
      return this.ledger.validators.map(validatorAddress);
    return this.java.query(to, given);
  }

  private async estimate(params: unknown): Promise<string> {
    const trial = checkTrial(params);
    const plan = await this.java.plan(trial);
    if ("failure" in plan) throw scoreError(plan);
    return toQuantity((await estimateSteps(this.local, plan)) ?? raise(scoreError(this.java.revertOf(trial.to))));
  }

  private async submit({ txHash, from, to, value, stepLimit, call, json }: Submission): Promise<string> {
    if (this.runs.has(txHash)) throw systemError("E2011:CommittedTransaction");
    if (this.unfunded.has(txHash)) throw systemError("E2000:DuplicateTransaction");
    if (stepLimit < MIN_STEPS) return txHash;
    if ((await this.balanceOf(from)) < value + stepLimit * STEP_PRICE) {
      this.unfunded.add(txHash);
      return txHash;
    }

    await this.catchUp();
    const plan = await this.java.plan({ from, to, value, call });
    const hashes = "failure" in plan ? [] : (await runSteps(this.local, plan, stepLimit)).hashes;
    if (hashes.length > 0) await this.catchUp({ hashes, txHash, to, json });
    else {
      const failure = "failure" in plan ? plan : this.java.revertOf(to);
      this.seal([{ txHash, to, json, ...failure, stepUsed: MIN_STEPS, events: [] }]);
    }
    return txHash;
  }

  /** @param own Which of the new EVM transactions came in as one ICON transaction. */
  private async catchUp(own?: Pick<Run, "txHash" | "to" | "json"> & { hashes: readonly string[] }): Promise<void> {
    const ask = async <T>(shape: z.ZodType<T>, method: string, ...params: unknown[]): Promise<T> =>
      shape.parse(await this.local.request({ method, params }));
    const block = z.object({
      transactions: z.array(z.object({ hash: z.string(), from: z.string(), to: z.string().nullable() })),
    });
    const runs: Run[] = [];
    for (const last = await ask(replies.count, "eth_blockNumber"); this.evmHeight < last;) {
      for (const { hash, from, to } of (await ask(block, "eth_getBlockByNumber", toQuantity(++this.evmHeight), true))
        .transactions) {
        const receipt = await ask(replies.receipt, "eth_getTransactionReceipt", hash);
        const target = to === null ? SYSTEM_CONTRACT : this.contracts.addressOf(to);
        const origin = own?.hashes.includes(hash)
          ? own
          : { txHash: hash, to: target, json: { version: "0x3", from: this.contracts.addressOf(from), to: target } };
        const events = receipt.logs.flatMap((log) => this.java.bts?.eventOf(log) ?? this.contracts.eventOf(log) ?? []);
        const earlier = runs.at(-1)?.txHash === origin.txHash ? runs.pop() : undefined;
        runs.push({
          ...origin,
          ...(receipt.status === 1 ? { status: 0 } : this.java.revertOf(origin.to)),
          stepUsed: (earlier?.stepUsed ?? 0n) + receipt.gasUsed,
          events: [...(earlier?.events ?? []), ...events],
        });
      }
    }
    if (runs.length > 0) this.seal(runs);
  }

  private seal(runs: readonly Run[]): void {
    const { height } = this.ledger.add(runs).header;
    this.ledger.add([]);
    this.byHeight.set(height, runs);
    let cumulative = 0n;
    for (const [index, run] of runs.entries())
      this.runs.set(run.txHash, { run, height, index, cumulative: (cumulative += run.stepUsed) });
  }

  private async balanceOf(address: string): Promise<bigint> {
    return BigInt(
      (await this.local.request({ method: "eth_getBalance", params: [evmAddressOf(address), "latest"] })) as string,
    );
  }
}

function numbered(count: number): number[] {
  return checked(Number.isInteger(count) && count > 0 && count <= MAX_VALIDATORS ? [...Array(count).keys()] : []);
}

function checked(validators: number[]): number[] {
  if (
    validators.length > 0 &&
    validators.length <= MAX_VALIDATORS &&
    validators.every((it) => Number.isInteger(it) && it >= 0)
  )
    return validators;
  throw new CrosschainError(`A simulated ICON chain has from 1 to ${MAX_VALIDATORS} validators, each a whole number.`);
}
