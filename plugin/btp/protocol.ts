import type { Protocol } from "../tracing/protocol";
import { btsKit, tokenKit } from "./clients/contracts";
import { Journal } from "./journal";
import { findMessage, traceFromIcon, traceLog } from "./tracing";

export const BTP: Protocol = {
  name: "btp",
  title: "BTP",
  abis: [btsKit.abi, tokenKit.abi],
  trace: traceLog,
  traceWithoutLogs: traceFromIcon,
  find: findMessage,
  journal: (lines) => new Journal(lines),
};
