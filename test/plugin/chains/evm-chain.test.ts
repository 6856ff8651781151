import { inspect } from "node:util";
import { expect } from "chai";
import { keccak256, Wallet, ZeroHash } from "ethers";
import fc from "fast-check";
import { parseTransaction } from "../../../plugin/chains/evm/evm-account";
import { affordable, bumped } from "../../../plugin/chains/evm/fees";
import { keyDeriver } from "../../../plugin/chains/evm/mnemonic";
import { classify } from "../../../plugin/chains/evm/classify";
import { publicHost } from "../../../plugin/chains/rpc/url-secrets";
import { EvmAccount, EvmChain } from "../../../plugin/relay";
import { developmentKey } from "../../support/anvil";
import { bytes, seeded } from "../../support/arbitraries";
import { manualClock } from "../../support/rig";
import { deadUrl, startServer } from "../../support/server";

describe("An EVM chain over HTTP", () => {
  const servers = [];
  afterEach(() => Promise.all(servers.splice(0).map((server) => server.stop())));

  const unknown = () => ({ error: { code: -32601, message: "no such method" } });
  const LATEST = { number: "0x9", hash: ZeroHash, parentHash: ZeroHash, gasLimit: "0x1c9c380" };
  const blocks =
    (otherwise) =>
    (_, { params }) =>
      params[0] === "latest" ? { result: LATEST } : otherwise();

  /** A node of chain 5 with a balance of 7, unless `answers` has something else for a method. */
  async function node(answers = {}) {
    const defaults = {
      eth_chainId: () => ({ result: "0x5" }),
      eth_getBalance: () => ({ result: "0x7" }),
      eth_getBlockByNumber: blocks(unknown),
    };
    servers.push(
      await startServer((call, request) => (answers[call.method] ?? defaults[call.method] ?? unknown)(request, call)),
    );
    return servers.at(-1).url;
  }
  const connect = (endpoints, more = {}) =>
    EvmChain.connect({
      name: "net",
      endpoints,
      clock: { ...manualClock(), sleep: () => new Promise((done) => setTimeout(done, 50)) },
      ...more,
    });

  it("waits 12 blocks on a real network that has no finalized tag", async () => {
    const chain = await connect([await node()]);
    expect([chain.isDevelopment, chain.settings.confirmations]).to.deep.equal([false, 12]);
  });

  it("does not take a passing fault for the lack of that tag", async () => {
    const url = await node({
      eth_getBlockByNumber: blocks(() => ({ error: { code: -32603, message: "internal error" } })),
    });
    await expect(connect([url])).to.be.rejectedWith("internal error");
  });

  for (const [title, answer] of Object.entries({
    "is rate-limited": () => ({ status: 429, body: "slow down" }),
    "sends an HTML page": () => ({ status: 502, body: "<html>" }),
    "sends a bare error": () => ({ body: '{"code":-32007,"message":"request limit reached"}' }),
    "sends a result of the wrong shape": () => ({ result: null }),
    "never answers": () => undefined,
  })) {
    it(`fails over from an endpoint that ${title}, and stays with the next`, async () => {
      let asked = 0;
      const chain = await connect([await node({ eth_getBalance: () => (asked++, answer()) }), await node()], {
        settings: { requestTimeoutMs: 500 },
      });
      expect([await chain.balance("0x"), await chain.balance("0x"), asked]).to.deep.equal([7n, 7n, 1]);
    });
  }

  it("starts although its first endpoint is down, and names the cause if all are", async () => {
    expect((await connect([await deadUrl(), await node()])).chainId).to.equal(5);
    await expect(connect([await deadUrl()])).to.be.rejectedWith(
      /net RPC \(127.0.0.1:\d+\) failed eth_chainId: connect ECONNREFUSED/,
    );
  });

  it("refuses any endpoint that answers with another chain id", async () => {
    await expect(connect([await node()], { chainId: 6 })).to.be.rejectedWith(
      "answers with chain id 5, but 6 was expected",
    );
    const other = await node({ eth_chainId: () => ({ result: "0x1" }) });
    await expect(connect([await node(), other], { clock: undefined })).to.be.rejectedWith(
      /net RPC 2 .* chain id 1, but 5/,
    );
  });

  it("never uses an endpoint that comes up later on another chain", async () => {
    let [isUp, failures] = [false, 1];
    const late = await node({
      eth_chainId: () => (isUp ? { result: "0x1" } : { status: 503, body: "" }),
      eth_getBalance: () => ({ result: "0x666" }),
    });
    const chain = await connect([
      await node({ eth_getBalance: () => (failures-- > 0 ? { status: 503, body: "" } : { result: "0x7" }) }),
      late,
    ]);
    isUp = true;
    expect(await chain.balance("0x")).to.equal(7n);
  });

  it("follows no redirect", async () => {
    let reached = false;
    const location = await node({ eth_chainId: () => ((reached = true), { result: "0x5" }) });
    await expect(
      connect([await node({ eth_chainId: () => ({ status: 307, headers: { location }, body: "" }) })]),
    ).to.be.rejectedWith("HTTP 307");
    expect(reached).to.be.false;
  });

  it("sends a URL's credentials, and keeps every secret out of errors even if the server repeats them", async () => {
    let seen;
    const url = await node({
      eth_getBalance: ({ url: path, headers }) => {
        seen = headers.authorization;
        return {
          error: {
            code: -1,
            message: `bad: ${path} ${decodeURIComponent(path)} ${seen} SECRET:pw ${headers["x-key"]}\n\u001b[2J`,
          },
        };
      },
    });
    const target = {
      url: `${url.replace("//", "//user:SECRET%3Apw@")}/v3/SECRETpath%2B1?key=SECRETquery`,
      headers: { "x-key": "SECRETheader\n" },
    };
    const chain = await connect([target]);
    const error = await chain.balance("0x").catch((it) => it);
    expect(seen).to.equal(`Basic ${btoa("user:SECRET:pw")}`);
    expect(error.message).to.include("bad: /v3/***?key=***").and.not.include("\u001b");
    expect(inspect([error, chain], { depth: 9 }))
      .not.to.include("SECRET")
      .and.not.include(seen.slice(6));
    expect(publicHost(new URL("https://token.rpc.example.invalid/x"))).to.equal("…example.invalid");
    await expect(connect(["ws://127.0.0.1/SECRET"])).to.be.rejectedWith(
      /^The URL of net RPC is not an http:\/\/ or https:\/\/ URL.$/,
    );
  });

  it("takes a contract's reason for a revert, whatever it says", () => {
    expect(
      classify({ method: "eth_sendRawTransaction", message: "execution reverted: nonce too low, rate limit" }),
    ).to.equal("reverted");
    expect(classify({ method: "eth_sendRawTransaction", message: "unknown transaction type", code: -32000 })).to.equal(
      "unknown",
    );
  });
});

describe("An EVM account", () => {
  const key = developmentKey(3);

  it("signs the same bytes as ethers, and reads them back", async () => {
    const fees = fc.record(
      { max: fc.bigInt(1000n, 10n ** 13n), tip: fc.option(fc.bigInt(0n, 1000n), { nil: undefined }) },
      { noNullPrototype: true },
    );
    const to = fc.option(fc.constant(new Wallet(key).address), { nil: undefined });
    const property = fc.asyncProperty(
      fc.integer({ min: 1 }),
      fc.nat(),
      to,
      bytes,
      fees,
      async (chainId, nonce, to, input, fees) => {
        const data = `0x${Buffer.from(input).toString("hex")}`;
        const price =
          fees.tip === undefined
            ? { type: 0, gasPrice: fees.max }
            : { type: 2, maxFeePerGas: fees.max, maxPriorityFeePerGas: fees.tip };
        const expected = await new Wallet(key).signTransaction({
          chainId,
          nonce,
          to,
          data,
          gasLimit: 90_000,
          ...price,
        });
        expect(new EvmAccount({ chainId }, key).sign({ nonce, to, data, gas: 90_000, fees })).to.deep.equal({
          raw: expected,
          hash: keccak256(expected),
        });
        const { fees: read, ...call } = parseTransaction(expected);
        expect([call, read.max, read.tip]).to.deep.equal([{ to, data, nonce, gas: 90_000 }, fees.max, fees.tip]);
      },
    );
    await fc.assert(property, seeded(60));
  });

  it("shows its key to no log, and a malformed one to no error", () => {
    const account = new EvmAccount({ name: "net" }, key.slice(2));
    expect(inspect(account, { depth: 9, showHidden: true }) + JSON.stringify(account)).not.to.include(key.slice(2));
    for (const bad of [`${key}ff`, ZeroHash]) {
      expect(() => new EvmAccount({ name: "net" }, bad)).to.throw(
        /^The private key for net is not valid: it must be 64 hex digits.$/,
      );
    }
  });

  it("derives keys from a mnemonic as Hardhat does", () => {
    const accounts = {
      mnemonic: " test test test test test test test test test test test junk\n",
      passphrase: "",
      path: "m/44'/60'/0'/0/",
      initialIndex: 1,
    };
    expect(keyDeriver(accounts)(2)).to.equal(key);
  });
});

describe("Fees", () => {
  it("rise by what every node demands of a replacement, or not at all, and never pass the ceiling", () => {
    const wei = fc.bigInt(0n, 1000n);
    const property = fc.property(
      wei,
      wei,
      wei,
      wei,
      wei,
      fc.boolean(),
      (tip, above, base, quotedTip, room, wasRefused) => {
        const old = { max: tip + above, tip };
        const ceiling = old.max + room;
        const quote = { floor: base, fees: { max: 2n * base + quotedTip, tip: quotedTip } };
        const fees = bumped(old, quote, ceiling, wasRefused);
        if (!fees) return void expect(room * 10n).to.be.below(old.max + 10n);
        expect(fees.tip <= fees.max && fees.max <= ceiling && fees.max > old.max && fees.tip > old.tip).to.be.true;
        expect(fees.max >= (old.max * 110n) / 100n && fees.tip >= (old.tip * 110n) / 100n).to.be.true;
      },
    );
    fc.assert(property, seeded(500));
  });

  it("are cut down to the ceiling while that still gets into a block", () => {
    const quote = { floor: 90n, fees: { max: 182n, tip: 2n } };
    expect([affordable(quote, 100n), affordable(quote, 89n)]).to.deep.equal([{ max: 100n, tip: 2n }, undefined]);
  });
});
