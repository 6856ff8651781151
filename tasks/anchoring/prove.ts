import { proveLog, proveState } from "../../plugin/anchoring/proofs";
import { anchorCall, type Tether, transact } from "../../plugin/anchoring/tether";
import { BesuReader } from "../../plugin/chains/besu/besu-reader";
import { address, type Kind } from "../../plugin/config/variables";
import { CrosschainError } from "../../plugin/errors";
import { Transactor } from "../../plugin/relay/sending/transactor";
import type { TaskContext } from "../cli/task";
import { AnchorNetworks, type AnchorNetwork } from "./networks";

const slotKind: Kind<string> = {
  expected: "a number below 2^256, in decimal or in hex with 0x",
  parse: (text) =>
    /^(0x[0-9a-f]{1,64}|\d{1,78})$/i.test(text) && BigInt(text) < 2n ** 256n
      ? `0x${BigInt(text).toString(16).padStart(64, "0")}`
      : undefined,
};

export async function run(context: TaskContext): Promise<void> {
  const { args, terminal } = context;
  const isLog = args.oneOf("address", "tx") === "tx";
  args.forbid(isLog ? ["slot", "block"] : ["log"], isLog ? "with --tx" : "with --address");
  const [account = "", slot, tx = ""] = [
    args.parsed("address", address),
    args.parsed("slot", slotKind),
    args.hash("tx"),
  ];
  const [wanted, logIndex = 0] = [args.blockNumber("block"), args.integer("log", 0, 2 ** 31 - 1)];

  const networks = new AnchorNetworks(context);
  try {
    const names = networks.names();
    const [{ chain: source }, dest] = await Promise.all([networks.connect(names.source), networks.connect(names.dest)]);
    const [tether, reader] = [await networks.tether(source, dest.chain), new BesuReader(source)];
    const outage = await tether.outage();
    if (outage) throw new CrosschainError(outage);
    const verdict = (block: number): string =>
      `${tether.title} has verified that against block ${block} of ${source.name}.`;

    if (isLog) {
      const receipt = await source.receipt(tx);
      if (!receipt) throw new CrosschainError(`${source.name} has no transaction with the hash of --tx.`);
      const log = receipt.logs[logIndex];
      if (!log)
        throw new CrosschainError(`That transaction has ${receipt.logs.length} logs, so none is number ${logIndex}.`);
      const block = await anchored(context, reader, tether, dest, receipt.blockNumber);
      const value = await proveLog(reader, tether, block, log.transactionIndex, logIndex);
      const text = [
        `Log ${logIndex} is from ${value.address}:`,
        ...value.topics.map((topic) => `  topic  ${topic}`),
        `  data   ${value.data}`,
        verdict(block),
      ];
      return terminal.result({ value, verified: true, block, tether: tether.address }, text.join("\n"));
    }

    const latest = args.flag("anchor") ? (await source.head()).number : await tether.latest();
    const block = await anchored(context, reader, tether, dest, wanted ?? latest);
    const proven = await proveState(reader, tether, block, account, slot);
    const { exists, balance, nonce, codeHash } = proven.account;
    const facts = exists
      ? `${account} has the balance ${balance}, the nonce ${nonce} and the code hash ${codeHash}.`
      : `${account} does not exist.`;
    terminal.result(
      {
        value: proven.value ?? balance,
        verified: true,
        block,
        address: account,
        slot,
        account: proven.account,
        tether: tether.address,
      },
      [facts, ...(slot ? [`Its slot ${slot} holds ${proven.value}.`] : []), verdict(block)].join("\n"),
    );
  } finally {
    networks.close();
  }
}

/** Gives `block` once the tether has it. */
async function anchored(
  { args, terminal }: TaskContext,
  reader: BesuReader,
  tether: Tether,
  dest: AnchorNetwork,
  block: number | undefined,
): Promise<number> {
  if (block !== undefined && (await tether.contract.isAnchored(block))) return block;
  if (block === undefined || !args.flag("anchor")) {
    const latest = await tether.latest();
    const first = await tether.firstBlock();
    if (block !== undefined && block < first)
      throw new CrosschainError(
        `${tether.title} trusts validators only from block ${first} on, so it lacks block ${block}.`,
      );
    const state =
      latest === undefined ? "has no anchor yet" : `has not anchored block ${block}; its latest is ${latest}`;
    throw new CrosschainError(
      `${tether.title} ${state}. Run \`npx hardhat anchor:relay --once\`, or add --anchor to anchor the block now.`,
    );
  }
  const header = await reader.header(block);
  const { obstacle } = await tether.judge(header, reader.signers(header));
  if (obstacle) throw new CrosschainError(obstacle);
  const transactor = await Transactor.open(await dest.account("relayer"));
  const { transactionHash } = await transact(transactor, `anchor block ${block}`, {
    to: tether.address,
    data: anchorCall(header),
  });
  terminal.log(`Anchored block ${block}, in ${transactionHash}.`);
  return block;
}
