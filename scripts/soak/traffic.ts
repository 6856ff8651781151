import { AbiCoder, concat, dataSlice, id, parseEther, parseUnits, ZeroAddress } from "ethers";
import { EvmAccount, EvmChain } from "../../plugin/relay";
import {
  BTS__factory,
  CCIPRelayRouter__factory,
  CCIPWETH9Bridge__factory,
  EchoService__factory,
} from "../../typechain-types";
import type { Contracts } from "./deployment";
import type { Dice } from "./dice";
import type { Node } from "./node";

/** The relays get this limit, so that a backlog takes several transactions and a large message goes in fragments. */
export const MAX_TX_BYTES = 8192;

/** Above any spike. */
const FEES = { max: parseUnits("20000", "gwei"), tip: parseUnits("2", "gwei") };
const CCIP_FEE = parseEther("0.01");
const EXTRA_ARGS_V2 = dataSlice(id("CCIP EVMExtraArgsV2"), 0, 4);

/** They have no keys and pay no gas, so all that they hold has come over a bridge. */
const RECIPIENTS = Array.from({ length: 16 }, (_, i) => dataSlice(id(`recipient ${i}`), 12));

const [echo, bts] = [EchoService__factory.createInterface(), BTS__factory.createInterface()];
const [router, bridge] = [CCIPRelayRouter__factory.createInterface(), CCIPWETH9Bridge__factory.createInterface()];
const abi = AbiCoder.defaultAbiCoder();

interface Request {
  readonly to: string;
  readonly data: string;
  readonly value?: bigint;
  readonly gas?: number;
}

/** The users of one chain, who send to the other. What a reorg takes back, they never send again. */
export class Traffic {
  private users: readonly EvmAccount[] = [];
  private firstNonces = 0;
  private readonly hashes: string[] = [];
  private pace = { perBlock: 0, quota: 0 };

  constructor(
    private readonly node: Node,
    private readonly from: Contracts,
    private readonly to: Contracts,
    private readonly dice: Dice,
  ) {}

  async open(keys: readonly string[]): Promise<void> {
    const chain = await EvmChain.connect({ name: this.node.name, endpoints: [this.node] });
    this.users = keys.map((key) => new EvmAccount(chain, key));
    this.firstNonces = await this.sent();
  }

  /** About `perBlock` messages a block until there are `quota` in all, and then one, so that there is always work. */
  setPace(perBlock: number, quota: number): void {
    this.pace = { perBlock, quota };
  }

  stop(): void {
    this.setPace(0, 0);
  }

  /** How many messages are on the chain as it stands. */
  async sent(): Promise<number> {
    const nonces = await Promise.all(this.users.map(({ address }) => this.node.nonceOf(address)));
    return nonces.reduce((sum, nonce) => sum + nonce, -this.firstNonces);
  }

  /** Puts the next block's messages into the pool, and gives their transactions' hashes. */
  async send(): Promise<string[]> {
    const { node, dice } = this;
    const { perBlock, quota } = this.pace;
    if (perBlock === 0) return [];
    const count = (await this.sent()) < quota ? dice.between(1, 2 * perBlock - 1) : 1;
    const user = dice.pick(this.users);
    const first = await node.nonceOf(user.address);
    const before = this.hashes.length;
    for (let nonce = first; nonce < first + count; nonce++) {
      const { raw } = user.sign({ nonce, gas: 600_000, fees: FEES, ...this.request() });
      this.hashes.push(await node.ask("eth_sendRawTransaction", raw));
    }
    return this.hashes.slice(before);
  }

  /** How many of the users' transactions are on the chain and have sent nothing. */
  async reverted(): Promise<number> {
    let count = 0;
    for (const hash of this.hashes) if ((await this.node.receiptOf(hash))?.status === "0x0") count++;
    return count;
  }

  private request(): Request {
    const { dice, from, to } = this;
    const recipient = dice.pick(RECIPIENTS);
    const amount = BigInt(dice.between(10 ** 13, 10 ** 14));
    const payload = dice.bytes(dice.between(0, 200));
    const percent = dice.between(1, 100);

    // Not left to chance, so that a short soak has them too.
    if (this.hashes.length % 100 === 10) {
      const large = dice.bytes(MAX_TX_BYTES);
      return { to: from.echo, data: echo.encodeFunctionData("send", [to.network, large]), gas: 2_000_000 };
    }
    if (percent <= 35) return { to: from.echo, data: echo.encodeFunctionData("send", [to.network, payload]) };
    if (percent <= 40) return { to: from.echo, data: echo.encodeFunctionData("ping", [to.network, payload]) };
    if (percent <= 50) {
      const data = bts.encodeFunctionData("transferNativeCoin", [`btp://${to.network}/${recipient}`]);
      return { to: from.bts, data, value: amount };
    }
    if (percent <= 80) {
      const data = bridge.encodeFunctionData("sendCrossChain", [to.selector, recipient, amount]);
      return { to: from.bridge, data, value: CCIP_FEE };
    }
    // The bridge's transfers may pass each other. These ask to arrive in their sender's order.
    const extraArgs = concat([EXTRA_ARGS_V2, abi.encode(["uint256", "bool"], [0, false])]);
    const receiver = abi.encode(["address"], [recipient]);
    const message = { receiver, data: payload, tokenAmounts: [], feeToken: ZeroAddress, extraArgs };
    return { to: from.router, data: router.encodeFunctionData("ccipSend", [to.selector, message]), value: CCIP_FEE };
  }
}
