import { setTimeout as sleep } from "node:timers/promises";
import { JsonRpcProvider, makeError, type Subscriber, type Subscription, type TransactionReceipt } from "ethers";

/**
 * A provider for a node of the tests, whose waits for a transaction go by the clock.
 *
 * ethers asks for the receipt, then notes the height, and asks again only at a greater one. anvil answers a send before
 * it mines, so the block can fall between the first two. On a chain with no other traffic, that wait never ends.
 */
export class TestProvider extends JsonRpcProvider {
  constructor(url: string, chainId?: number) {
    super(url, chainId, { staticNetwork: true, cacheTimeout: -1, batchMaxCount: 1, pollingInterval: 20 });
  }

  override async waitForTransaction(
    hash: string,
    confirms?: number | null,
    timeout?: number | null,
  ): Promise<TransactionReceipt | null> {
    const wanted = confirms ?? 1;
    for (
      const deadline = Date.now() + (timeout ?? Infinity);
      Date.now() <= deadline;
      await sleep(this.pollingInterval)
    ) {
      const receipt = await this.getTransactionReceipt(hash);
      if (wanted === 0 || (receipt && (await receipt.confirmations()) >= wanted)) return receipt;
    }
    throw makeError("timeout", "TIMEOUT", { operation: "waitForTransaction", reason: "timeout" });
  }

  /** `wait()` and `waitForDeployment()` listen to this, and count the confirmations themselves. */
  override _getSubscriber(subscription: Subscription): Subscriber {
    if (subscription.type !== "transaction") return super._getSubscriber(subscription);
    const { hash } = subscription;
    let running: object | undefined;
    const poll = async (run: object): Promise<void> => {
      for (; running === run && !this.destroyed; await sleep(this.pollingInterval)) {
        // As with ethers' own polling, a request that fails is made again.
        const receipt = await this.getTransactionReceipt(hash).catch(() => null);
        if (receipt && running === run) await this.emit(hash, receipt);
      }
    };
    const start = (): void => void poll((running = {}));
    const stop = (): void => (running = undefined);
    return { start, stop, pause: stop, resume: start };
  }
}
