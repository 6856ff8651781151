import { existsSync } from "node:fs";
import { DESCRIBERS } from "../../plugin/btp/describe";
import * as btpAddress from "../../plugin/codecs/btp-address";
import { decodeSavedText } from "../../plugin/codecs/saved-text";
import { readBounded } from "../../plugin/files";
import type { TaskContext } from "../cli/task";
import { decodeFile, decodeText, ENCODINGS } from "./encoded-input";

export function run({ args, terminal }: TaskContext): Promise<void> {
  const type = args.choice("type", [...Object.keys(DESCRIBERS), "address"]) ?? args.required("type");
  const encoding = args.choice("encoding", ENCODINGS);
  const source = args.oneOf("input", "data", "file");
  const value = args.text(source) ?? "";
  // Neither hex nor base64 has a dot, so such an argument is a path even if it is a mistyped one.
  const isPath =
    source === "file" || (source === "input" && (existsSync(value) || (type !== "address" && value.includes("."))));
  const content = isPath ? readBounded(value) : undefined;

  const describe = DESCRIBERS[type];
  if (describe) terminal.result(describe(content ? decodeFile(content, encoding) : decodeText(value, encoding)));
  else terminal.result(btpAddress.decode((content ? (decodeSavedText(content) ?? "") : value).trim()));
  return Promise.resolve();
}
