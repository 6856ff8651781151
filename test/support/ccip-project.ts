/** What the tests of the CCIP tasks share: a deployed lane as ethers alone sees it, and a relay's process. */
import { parseEther, Wallet } from "ethers";
import {
  CCIPRelayBridge__factory,
  CCIPRelayRouter__factory,
  CCIPWETH9Bridge__factory,
  WETH9__factory,
} from "../../typechain-types";
import { developmentKey } from "./anvil";
import { until } from "./project";

export const KEY = developmentKey(0);

/** anvil may answer a send before it has mined it. */
export async function mined(sending) {
  const { hash, provider } = await sending;
  return until("a receipt", () => provider.getTransactionReceipt(hash));
}

/** @param deployment What `ccip:deploy --json` prints. The contracts are connected to a user who is not the relayer. */
export async function laneOf({ source, dest }, from, to) {
  const user = new Wallet(developmentKey(5), from.provider);
  const lane = {
    user,
    selector: dest.selector,
    source: {
      router: CCIPRelayRouter__factory.connect(source.router, user),
      bridge: CCIPWETH9Bridge__factory.connect(source.bridge, user),
      weth: WETH9__factory.connect(source.weth, user),
    },
    dest: {
      router: CCIPRelayRouter__factory.connect(dest.router, to.provider),
      bridge: CCIPRelayBridge__factory.connect(dest.bridge, to.provider),
      weth: WETH9__factory.connect(dest.weth, to.provider),
    },
    /** Gives the message's id. */
    async transfer(recipient, coins) {
      const value = parseEther("0.01");
      const { logs } = await mined(
        lane.source.bridge.sendCrossChain(dest.selector, recipient, parseEther(coins), { value }),
      );
      return logs.find(({ address }) => address === source.router).topics[1];
    },
    paid: (id) => until(`the payment of ${id}`, () => lane.dest.bridge.processedTransfers(id)),
    relayerNonce: () => to.provider.getTransactionCount(new Wallet(KEY).address, "pending"),
  };
  await mined(lane.source.weth.deposit({ value: parseEther("1000") }));
  await mined(lane.source.weth.approve(source.bridge, parseEther("1000")));
  return lane;
}

/** Resolves once its health endpoint listens. */
export async function startRelay(project, ...args) {
  const running = project.start(...args);
  const url = await until("the relay's health endpoint", () => {
    if (running.child.exitCode !== null) throw new Error(`The relay has ended: ${running.output.stderr}`);
    return /Health is at (\S+)/.exec(running.output.stdout)?.[1];
  });
  const health = async () => {
    const response = await fetch(url);
    const body = await response.json();
    return { code: response.status, body, ...body.lanes[0] };
  };
  return {
    ...running,
    health,
    /** Gives the health that first satisfies `holds`. */
    reaches: (what, holds) => until(what, () => health().then((it) => holds(it) && it)),
    stop(signal = "SIGTERM") {
      running.child.kill(signal);
      return running.exit;
    },
  };
}
