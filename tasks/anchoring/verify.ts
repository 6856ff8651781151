import { blockIn, verifyBlock } from "../../plugin/anchoring/verify";
import { BesuReader } from "../../plugin/chains/besu/besu-reader";
import type { Json } from "../../plugin/codecs/json";
import { decodeSavedJson } from "../../plugin/codecs/saved-text";
import { address } from "../../plugin/config/variables";
import { CrosschainError } from "../../plugin/errors";
import { readBounded } from "../../plugin/files";
import { plural } from "../../plugin/words";
import type { TaskContext } from "../cli/task";
import { AnchorNetworks } from "./networks";

export async function run(context: TaskContext): Promise<void> {
  const { args, terminal } = context;
  const trusted = args.text("validators") === undefined ? undefined : args.listOf("validators", address);
  if (trusted?.length === 0) throw new CrosschainError("--validators must name at least one address.");
  if (trusted && new Set(trusted).size < trusted.length)
    throw new CrosschainError("--validators has an address twice.");
  const result = verifyBlock(await blockOf(context), trusted);

  const { valid, reason, number, consensus, hash, round, signers, validators } = result;
  terminal.result(
    result,
    [
      `Block ${number} (${consensus === "qbft" ? "QBFT" : "IBFT 2.0"}, round ${round}) is ${valid ? "valid" : "NOT valid"}. Its hash is ${hash}.`,
      `It has ${plural(signers.length, "seal")}${validators.length > 0 ? `, where ${plural(validators.length, "validator")} need ${result.quorum}` : ""}:`,
      ...signers.map((signer) => `  ${signer}`),
      ...(valid && !trusted
        ? ["The validators are the block's own, which anyone can make up. Give those that you trust with --validators."]
        : []),
    ].join("\n"),
  );
  if (!valid) throw new CrosschainError(`Block ${number} is not valid. ${reason}`);
}

async function blockOf(context: TaskContext): Promise<Json> {
  const { args } = context;
  if (args.oneOf("file", "source") === "file") {
    args.forbid(["block"], "with --file");
    const path = args.required("file");
    return blockIn(decodeSavedJson(readBounded(path), path), path);
  }
  const number = args.blockNumber("block");
  const networks = new AnchorNetworks(context);
  try {
    const { chain } = await networks.connect(args.required("source"));
    return await new BesuReader(chain).block(number ?? (await chain.head()).number);
  } finally {
    networks.close();
  }
}
