import * as address from "./address";
import * as bloom from "./bloom";
import * as eventLog from "./event-log";
import { bytesOfInteger, encodeFields, type Field, Fields, type Format, hashField } from "./fields";

export interface Receipt {
  /** 1 has its events inline, 2 has their root instead, and 3 adds flags and compresses its bloom. */
  readonly version: 1 | 2 | 3;
  /** 0 is success here, although JSON-RPC shows success as 0x1. */
  readonly status: number;
  readonly to: string;
  readonly cumulativeStepUsed: bigint;
  readonly stepUsed: bigint;
  readonly stepPrice: bigint;
  /** Not compressed, whatever the version. */
  readonly logsBloom: Uint8Array;
  readonly eventLogs: readonly eventLog.EventLog[] | null;
  readonly scoreAddress: string | null;
  readonly eventLogsHash: string | null;
  /** In version 3: the flags, and with flag 1 the details of the fee. */
  readonly extensions: readonly Field[];
}

export function decode(data: Uint8Array): Receipt {
  const fields = Fields.of(data, "receipt");
  const common = {
    status: fields.count("status"),
    to: address.read(fields, "to"),
    cumulativeStepUsed: fields.integer("cumulativeStepUsed"),
    stepUsed: fields.integer("stepUsed"),
    stepPrice: fields.integer("stepPrice"),
    logsBloom: fields.nullable(() => fields.bytes("logsBloom")) ?? new Uint8Array(),
    eventLogs: fields.nullable(() => fields.list("eventLogs").map((logs, i) => eventLog.read(logs.list(`event ${i}`)))),
    scoreAddress: fields.nullable(() => address.read(fields, "scoreAddress")),
  };
  if (fields.isDone) return { version: 1, ...common, eventLogsHash: null, extensions: [] };
  const eventLogsHash = fields.hash("eventLogsHash");
  if (fields.isDone) return { version: 2, ...common, eventLogsHash, extensions: [] };
  return {
    version: 3,
    ...common,
    logsBloom: bloom.decompress(common.logsBloom),
    eventLogsHash,
    extensions: fields.rest(),
  };
}

export function encode(receipt: Receipt, format: Format = "rlpn"): Uint8Array {
  const { version } = receipt;
  return encodeFields(
    [
      BigInt(receipt.status),
      address.encode(receipt.to),
      ...[receipt.cumulativeStepUsed, receipt.stepUsed, receipt.stepPrice].map(bytesOfInteger),
      version === 3 ? bloom.compress(receipt.logsBloom) : receipt.logsBloom,
      receipt.eventLogs?.map(eventLog.fieldOf) ?? null,
      receipt.scoreAddress === null ? null : address.encode(receipt.scoreAddress),
      ...(version === 1 ? [] : [hashField(receipt.eventLogsHash), ...receipt.extensions]),
    ],
    format,
  );
}
