import { resolve } from "node:path";
import { ZeroAddress } from "ethers";
import * as actions from "../../plugin/codecs/policy/actions";
import { address, bytes32, type Kind, whole } from "../../plugin/config/variables";
import { CrosschainError, printable } from "../../plugin/errors";
import { decimalsIfAny, pricedDecimals } from "../../plugin/policy/assets";
import { Encoding, ifEncodable, type PolicyAdapter, type PreparedAction } from "../../plugin/policy/audit/adapter";
import { loadAdapter } from "../../plugin/policy/audit/adapter-file";
import { noDebtOf, ONE, PROVIDER } from "../../plugin/policy/audit/samples";
import { Engine } from "../../plugin/policy/engine";
import { startReference } from "../../plugin/policy/reference";
import { verdictsOn } from "../../plugin/policy/verdicts";
import { table } from "../../plugin/words";
import type { Args } from "../cli/args";
import type { TaskContext } from "../cli/task";
import { units } from "../cli/token-amounts";
import { PolicyNetwork } from "./network";

const FIELDS: Readonly<Record<string, readonly string[]>> = {
  FLASH_LOAN: ["asset", "amount", "provider"],
  PAYOUT: ["asset", "amount", "recipient"],
  SWAP: ["asset", "amount", "liquidity", "spreadBps"],
  HEALTH_CHANGE: ["before", "after"],
};
const ALL_FIELDS = Object.values(FIELDS).flat();

const hexData: Kind<string> = {
  expected: "whole bytes in hex",
  parse: (text) => (/^(0x)?([0-9a-f]{2})*$/i.test(text) ? `0x${text.replace(/^0x/i, "")}` : undefined),
};

export async function run(context: TaskContext): Promise<void> {
  const { host, args, terminal } = context;
  args.required("action");
  const path = args.text("adapter");
  const adapter = path === undefined ? undefined : await loadAdapter(resolve(path));
  const chosen = new PolicyNetwork(context);
  const isBlank = chosen.isBlank && !adapter;
  try {
    if (isBlank)
      terminal.log(
        "No policy engine is deployed or named, so this asks the reference deployment, on an in-process devnet.",
      );
    const reference = isBlank ? await startReference(host) : undefined;
    const engine = reference ? new Engine(reference.sandbox.chain, reference.record.engine) : await chosen.anyEngine();
    const action = await actionOf(args, engine, adapter ?? {}, reference?.asset);
    if (!adapter && args.text("data") === undefined && !(await engine.exists()))
      terminal.log(
        "This is another implementation's engine. The action is in hardhat-crosschain's encoding, unless you give --adapter or --data.",
      );

    const { allowed, reason, module, modules } = await verdictsOn(host, engine, action, adapter);
    const denier = modules.find((it) => it.address === module)?.name ?? null;
    terminal.result(
      { allowed, reason, module: denier, moduleAddress: module, action, modules },
      [
        table(modules.map((it) => [printable(it.name), it.verdict, printable(it.reason)])),
        allowed
          ? "The action is allowed."
          : `The action is denied${denier === null ? "" : ` by ${printable(denier)}`}: ${printable(reason)}`,
      ].join("\n"),
    );
  } finally {
    chosen.close();
  }
}

async function actionOf(
  args: Args,
  engine: Engine,
  adapter: PolicyAdapter,
  defaultAsset: string | undefined,
): Promise<PreparedAction> {
  const text = args.required("action").trim();
  const name = text
    .replace(/([a-z])([A-Z])/g, "$1_$2")
    .replaceAll("-", "_")
    .toUpperCase();
  const fields = Object.hasOwn(FIELDS, name) ? FIELDS[name] : undefined;
  const data = args.parsed("data", hexData);
  if (data !== undefined) {
    args.forbid(ALL_FIELDS, "with --data");
    return { type: bytes32.parse(text) ?? actions.custom(fields ? name : text).type, data };
  }
  // A misspelt name would be an action that no module minds, and so be allowed.
  if (!fields) {
    throw new CrosschainError(
      `--action must be flash-loan, payout, swap or health-change, not "${printable(text, 30)}". Any other needs --data, which may be 0x.`,
    );
  }
  args.forbid(
    ALL_FIELDS.filter((field) => !fields.includes(field)),
    `with --action ${text}`,
  );

  const need = <T>(field: string, kind: Kind<T>): T => (args.required(field), args.parsed(field, kind) as T);
  const encoding = new Encoding(adapter);
  const encode: Encoding["of"] = (kind, values) => {
    const action = ifEncodable(() => encoding.of(kind, values));
    if (!action) throw new CrosschainError(`A value does not fit the data of the adapter's actions.${kind}.`);
    return action;
  };
  if (name === "HEALTH_CHANGE") {
    const factor = (field: string): bigint => {
      const value = need(field, units(18));
      return value === actions.NO_DEBT
        ? (noDebtOf(adapter) ?? value)
        : (value * (adapter.units?.healthFactor ?? ONE)) / ONE;
    };
    return encode("healthChange", { before: factor("before"), after: factor("after") });
  }
  const asset = args.parsed("asset", address) ?? defaultAsset ?? need("asset", address);
  const modules = (await engine.exists()) ? (await engine.modules()).map((module) => module.address) : [];
  const decimals = (await decimalsIfAny(engine.chain, asset)) ?? (await pricedDecimals(engine.chain, modules, asset));
  const tokens: Kind<bigint> =
    decimals === undefined
      ? {
          expected: "in the smallest unit, such as 500wei, since the asset does not report its decimals",
          parse: (it) => (/[a-z]/i.test(it) ? units(0).parse(it) : undefined),
        }
      : units(decimals);
  const amount = need("amount", tokens);
  if (name === "SWAP")
    return encode("swap", {
      asset,
      amount,
      liquidity: need("liquidity", tokens),
      spreadBps: BigInt(need("spreadBps", whole(0))),
    });
  if (name === "PAYOUT")
    return encode("payout", { asset, amount, recipient: args.parsed("recipient", address) ?? ZeroAddress });
  // Another's module may refuse the zero address.
  const unused = adapter.providers?.[0] ?? (modules.length > 0 ? ZeroAddress : PROVIDER);
  return encode("flashLoan", { asset, amount, provider: args.parsed("provider", address) ?? unused });
}
