import { AbiCoder, concat, dataSlice, id, parseEther, parseUnits, Wallet, ZeroAddress } from "ethers";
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
const FEES = { maxFeePerGas: parseUnits("20000", "gwei"), maxPriorityFeePerGas: parseUnits("2", "gwei") };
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
  readonly gasLimit?: number;
}

/** The users of one chain, who send to the other. What a reorg takes back, they never send again. */
export class Traffic {
  /** On average. */
  perBlock = 0;
  private readonly users: readonly Wallet[];
  private firstNonces = 0;

  constructor(
    private readonly node: Node,
    private readonly from: Contracts,
    private readonly to: Contracts,
    keys: readonly string[],
    private readonly dice: Dice,
  ) {
    this.users = keys.map((key) => new Wallet(key));
  }

  async start(perBlock: number): Promise<void> {
    this.firstNonces = await this.sent();
    this.perBlock = perBlock;
  }

  /** How many messages are on the chain as it stands. */
  async sent(): Promise<number> {
    const nonces = await Promise.all(this.users.map(({ address }) => this.node.nonceOf(address)));
    return nonces.reduce((sum, nonce) => sum + nonce, -this.firstNonces);
  }

  /** Puts the next block's messages into the pool, and gives their transactions' hashes. */
  async send(): Promise<string[]> {
    const { node, dice, perBlock } = this;
    const user = dice.pick(this.users);
    const first = await node.nonceOf(user.address);
    const count = perBlock > 0 ? dice.between(1, 2 * perBlock - 1) : 0;
    const hashes: string[] = [];
    for (let nonce = first; nonce < first + count; nonce++) {
      const transaction = { chainId: node.chainId, nonce, gasLimit: 600_000, ...FEES, ...this.request() };
      hashes.push(await node.ask("eth_sendRawTransaction", await user.signTransaction(transaction)));
    }
    return hashes;
  }

  private request(): Request {
    const { dice, from, to } = this;
    const recipient = dice.pick(RECIPIENTS);
    const amount = BigInt(dice.between(10 ** 13, 10 ** 14));
    const payload = dice.bytes(dice.between(0, 200));
    const percent = dice.between(1, 200) / 2;

    if (percent < 1) {
      const large = dice.bytes(MAX_TX_BYTES);
      return { to: from.echo, data: echo.encodeFunctionData("send", [to.network, large]), gasLimit: 2_000_000 };
    }
    if (percent <= 25) return { to: from.echo, data: echo.encodeFunctionData("send", [to.network, payload]) };
    if (percent <= 30) return { to: from.echo, data: echo.encodeFunctionData("ping", [to.network, payload]) };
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
