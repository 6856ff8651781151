import { expect } from "chai";
import { hexlify } from "ethers";
import { IconAccount, IconChain, LightClient, VerificationError } from "../../plugin/chains/icon";
import { icon } from "../../plugin/codecs";
import { messageEventOf } from "../../plugin/codecs/icon/message-event";
import { serveIcon } from "../../plugin/testing/icon/icon-server";
import { Ledger, votesFor } from "../../plugin/testing/icon/ledger";
import { blockWith, EMITTER, messageEvent } from "../support/icon-verifier";
import { chain as facts, expected, recorded, recordedHistory, replayNode } from "../support/recording";

const LINK = { addr: facts.bmc, event: "Message(str,int,bytes)", indexed: [facts.dst] };
const quick = { now: Date.now, random: Math.random, sleep: () => new Promise((done) => setImmediate(done)) };

describe("The ICON client", () => {
  const closers = [];
  afterEach(() => Promise.all(closers.splice(0).map((close) => close())));

  /** Over real sockets. `frames(stream)` stands between the node and each websocket. */
  async function connect({ history, frames = (stream) => stream, path = (url) => url, settings } = {}) {
    const node = replayNode(history);
    const server = await serveIcon(
      { request: (args) => node.request(args), open: (...args) => frames(node.open(...args), args[2]) },
      0,
    );
    closers.push(() => server.close());
    const chain = await IconChain.connect({ name: "icon", endpoints: [path(server.url)], settings, clock: quick });
    closers.unshift(() => chain.close());
    return chain;
  }
  async function take(stream, isLast) {
    const taken = [];
    for await (const notice of stream) if (taken.push(notice) && isLast(notice)) break;
    return taken;
  }
  const blocksOf = (chain) =>
    take(chain.watchBlocks({ from: 1, filters: [LINK], logs: true }), ({ height }) => height === facts.lastHeight);
  const eventsOf = (chain) =>
    take(
      chain.watchEvents({ from: 1, filters: [LINK], progressInterval: 1 }),
      ({ progress }) => progress === facts.lastHeight,
    );
  const placesOf = ({ height, index, events }) => events?.map((event) => [height, index, event]) ?? [];
  const places = expected.messages.map(({ height, index, event }) => [height, index, event]);

  const connections = {
    "a sound connection": (stream) => stream,
    "connections that drop after a few frames": () => {
      let limit = 2;
      return async function* (stream) {
        let left = (limit += 3);
        for await (const frame of stream)
          if (left-- > 0) yield frame;
          else return;
      };
    },
    "a connection that goes silent": () => {
      let isFirst = true;
      return async function* (stream, signal) {
        let left = isFirst ? 9 : Infinity;
        isFirst = false;
        for await (const frame of stream)
          if (left-- > 0) yield frame;
          else await new Promise((done) => signal.addEventListener("abort", done));
      };
    },
  };
  for (const [title, make] of Object.entries(connections)) {
    const options = () => ({
      frames: make.length === 0 ? make() : make,
      settings: { requestTimeoutMs: title.includes("silent") ? 700 : 15_000 },
    });

    it(`sees every block once, with its events, over ${title}`, async () => {
      const blocks = await blocksOf(await connect(options()));
      expect(blocks.map(({ hash }) => hash)).to.deep.equal(expected.blocks.slice(1).map(({ hash }) => hash));
      const matches = blocks.flatMap(({ height, matches }) => matches.flat().map((match) => ({ height, ...match })));
      expect(matches.flatMap(placesOf)).to.deep.equal(places);
      expect(matches.flatMap(({ logs }) => logs.map(({ data }) => data[0]))).to.deep.equal(
        expected.messages.map(({ msg }) => msg),
      );
    });

    it(`sees every event once, with progress, over ${title}`, async () => {
      const notices = await eventsOf(await connect(options()));
      expect(notices.flatMap(placesOf)).to.deep.equal(places);
      expect(notices.flatMap(({ progress }) => progress ?? [])).to.deep.equal(
        expected.blocks.slice(1).map(({ height }) => height),
      );
    });
  }

  it("does not believe a stream that skips a block", async () => {
    let isFirst = true;
    const frames = async function* (stream) {
      const skipped = isFirst && "0x5";
      isFirst = false;
      for await (const frame of stream) if (frame.height !== skipped) yield frame;
    };
    expect(await blocksOf(await connect({ frames }))).to.have.length(facts.lastHeight);
  });

  it("says at once what is wrong with a filter or a URL", async () => {
    await expect((await connect()).watchBlocks({ from: 1, filters: [{ event: "Message" }] }).next()).to.be.rejectedWith(
      "bad event signature",
    );
    const noChannel = await connect({ path: (url) => url.replace("/icon_dex", "") });
    await expect(noChannel.watchBlocks({ from: 1 }).next()).to.be.rejectedWith("The URL must end in /api/v3/<channel>");
    await expect(connect({ path: (url) => `${url}x` })).to.be.rejectedWith("No channel");
  });

  it("signs the very transaction that icon-sdk-js signed and the node took", () => {
    const {
      privateKey,
      request: { params },
      txHash,
    } = recorded("send-transaction");
    const account = new IconAccount({ chainId: 3, clock: { now: () => Number(params.timestamp) / 1000 } }, privateKey);
    const signed = account.sign({
      to: params.to,
      stepLimit: Number(params.stepLimit),
      nonce: Number(params.nonce),
      data: params.data,
    });
    expect(JSON.parse(JSON.stringify(signed))).to.deep.equal({ params, hash: txHash });
  });

  describe("as a light client", () => {
    async function follow(chain, to = facts.lastHeight, filters = [LINK]) {
      return take((await LightClient.start(chain, { height: 0 })).follow(to, filters), () => false);
    }

    it("follows both changes of validators, and hands out the link's messages and no look-alike", async () => {
      const blocks = await follow(await connect());
      const messages = blocks.flatMap(({ header, events }) =>
        events.map((event) => [
          header.height,
          Number(messageEventOf(event).seq),
          hexlify(messageEventOf(event).message),
        ]),
      );
      expect(messages).to.deep.equal(expected.messages.map(({ height, seq, msg }) => [height, seq, msg]));
    });

    it("hands out no event that the node points to falsely", async () => {
      const history = recordedHistory();
      for (const { events } of history.blocks[7].receipts.values())
        events.fill(history.blocks[4].receipts.get(0).events[0]);
      expect((await follow(await connect({ history }))).flatMap(({ events }) => events)).to.have.length(
        expected.messages.length,
      );
    });

    const votesAt =
      (height, change) =>
      ({ blocks }) => {
        const votes = icon.votes.decode(blocks[height].votes);
        blocks[height].votes = icon.votes.encode({ ...votes, items: change(votes.items) });
      };
    const flipLast = (bytes) => bytes.with(-1, bytes.at(-1) ^ 1);
    const tamperings = [
      [
        "a changed header",
        9,
        ({ blocks }) =>
          (blocks[9].bytes = icon.header.encode({ ...icon.header.decode(blocks[9].bytes), timestamp: 1n })),
        "vote 0 is not a validator's signature",
      ],
      [
        "a header of another branch",
        9,
        ({ blocks }) =>
          (blocks[9].bytes = icon.header.encode({ ...icon.header.decode(blocks[9].bytes), prevId: null })),
        "does not follow block 8",
      ],
      ["a cut header", 9, ({ blocks }) => (blocks[9].bytes = blocks[9].bytes.subarray(0, 99)), "Malformed header"],
      ["one vote too few", 16, votesAt(16, (items) => items.slice(0, 3)), "it has 3 votes, and needs 4 of 5"],
      ["a repeated vote", 5, votesAt(5, (items) => items.with(1, items[0])), "has voted twice"],
      ["another block's votes", 5, ({ blocks }) => (blocks[5].votes = blocks[6].votes), "not a validator's signature"],
      [
        "another validator list",
        14,
        ({ data }) => data.set(expected.validatorChanges[0].to, data.get(expected.validatorChanges[0].from)),
        "does not have the hash",
      ],
      [
        "a changed event",
        4,
        ({ blocks }) =>
          (blocks[4].receipts.get(0).eventProofs[0] = blocks[4].receipts.get(0).eventProofs[0].map(flipLast)),
        "not the one its root names",
      ],
      ["a missing block", 45, ({ blocks }) => blocks.pop(), "no block for 45"],
    ];
    for (const [title, height, tamper, cause] of tamperings) {
      it(`names the height and the cause of ${title}`, async () => {
        const history = recordedHistory();
        tamper(history);
        const error = await follow(await connect({ history })).catch((it) => it);
        expect(error).to.be.instanceOf(VerificationError).and.to.include({ height });
        expect(error.message).to.include(`Height ${height}: `).and.to.include(cause);
      });
    }

    it("refuses a starting header with another hash, prevotes, and a retired set", async () => {
      await expect(LightClient.start(await connect(), { height: 3, hash: expected.blocks[2].hash })).to.be.rejectedWith(
        "not the trusted",
      );
      for (const [signers, type] of [
        [[4], 0],
        [[0], 1],
      ]) {
        const history = new Ledger([0]);
        history.validators = [4];
        const block = blockWith(history, [messageEvent(1)]);
        history.blocks[2] = { ...block, votes: icon.votes.encode(votesFor(block.header, signers, type)) };
        await expect(follow(await connect({ history }), 2, [{ addr: EMITTER, event: LINK.event }])).to.be.rejectedWith(
          "Height 2: vote 0 is not",
        );
      }
    });
  });
});
