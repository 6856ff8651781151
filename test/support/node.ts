/** An in-process chain whose RPC a test can make misbehave, and a clock that only the test moves. */
import { Transaction } from "ethers";
import hre from "hardhat";
import { startChain } from "../../tasks/hosts/hardhat2/local-chain";

export function manualClock() {
  let now = 1_000_000;
  return { now: () => now, sleep: async (ms) => void (now += ms), random: () => 0.5 };
}

/** What a node answers with. */
export function refusal(message, code = -32000) {
  return Object.assign(new Error(message), { code });
}

export async function startNode(name, chainId) {
  const local = await startChain(hre, name, chainId);
  const rpc = (method, ...params) => local.request({ method, params });
  const node = {
    name,
    local,
    rpc,
    /** What the relay has asked, and by method what answers instead of the chain: (params, real) => result. */
    requests: [],
    faults: {},
    request({ method, params }) {
      node.requests.push({ method, params });
      const real = (changed = params) => local.request({ method, params: changed });
      const fault = node.faults[method] ?? node.faults["*"];
      return fault ? Promise.resolve().then(() => fault(params, real)) : real();
    },
    /** Lets `fault` answer the next `times` requests of a method. */
    fail(method, times, fault) {
      node.faults[method] = (params, real) => (times-- > 0 ? fault(params, real) : real());
    },
    broadcasts: () =>
      node.requests
        .filter(({ method }) => method === "eth_sendRawTransaction")
        .map(({ params }) => Transaction.from(params[0])),
    automine: (on) => rpc("evm_setAutomine", on),
    async mine(blocks = 1) {
      for (let i = 0; i < blocks; i++) await rpc("evm_mine");
    },
    pool: async () => (await rpc("eth_pendingTransactions")).sort((a, b) => a.nonce - b.nonce),
    /** Gives a function that takes the chain back to now. */
    async snapshot() {
      const id = await rpc("evm_snapshot");
      return () => rpc("evm_revert", id);
    },
  };
  return node;
}

/** Gives a function that takes `nodes` back to how they are at its first call, with nothing pending and no faults. */
export function resetter() {
  let restore = [];
  return async (nodes) => {
    for (const node of nodes) {
      for (const { hash } of await node.pool()) await node.rpc("hardhat_dropTransaction", hash);
      await node.automine(true);
      node.faults = {};
      node.requests = [];
    }
    await Promise.all(restore.map((revert) => revert()));
    restore = await Promise.all(nodes.map((node) => node.snapshot()));
  };
}
