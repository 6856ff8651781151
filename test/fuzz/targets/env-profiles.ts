import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import fc from "fast-check";
import { CCIP_VARIABLES, ccipProfileOf } from "../../../plugin/config/ccip-profile";
import { statementsOf, withValues } from "../../../plugin/config/env-file";
import { privateKey } from "../../../plugin/config/variables";
import { messageOf } from "../../../plugin/errors";
import { loadVariables, readEnvText } from "../../../tasks/project/env-files";
import { byteMutation, several, textMutation } from "../mutations";
import type { Target } from "../target";

const KEY = "5ec2e7".repeat(11).slice(0, 64);
const ID = `0x${"f7".repeat(32)}`;
/** Deep enough in the sandbox's folder that no other project's `.env` is found above it. */
const ROOT = "a/b/c";

const TOKENS = [
  ...`"'\`#=\\$ \t\r\n,:é\0\u2028\u00a0\ufeff`,
  ...[
    "${",
    "}",
    "${A}",
    "${B}",
    "${PRIVATE_KEY}",
    "${START_BLOCK}",
    "export ",
    "\r\n",
    "x\n",
    "A=\n",
    "\nA=${A}${A}\n",
  ],
  ...['\nA="\n', "\nA='x\n", "\n__proto__=1\n", "\nconstructor=1\n", "\nSOURCE_X=1", `,${ID}`, "a", "0", "http://"],
];

const LINES = [
  `RELAY_SKIP_MESSAGE_IDS="\n  ${ID},\n  ${ID}\n"`,
  "export SOURCE_CONFIRMATIONS='safe' # why",
  "DEST_RPC_FALLBACK_URLS=http://127.0.0.1:3, ${B}",
  "DEST_MAX_FEE_GWEI=1.5",
  "RELAY_QUEUE_STATE_PATH=C:\\relay\\new.db",
];

export function filledIn(profile: string): string {
  return readFileSync(resolve(__dirname, `../../../profiles/.env.${profile}.example`), "utf8")
    .replace(/=<.*url>/g, "=http://127.0.0.1:1/a?key=b")
    .replace(/=<.*id>/g, "=138")
    .replace(/=<.*>/g, "=0x5FbDB2315678afecb367f032d93F642f64180aa3");
}

export const LOCAL = `PRIVATE_KEY=0x${KEY}\nA=1\nB=http://127.0.0.1:\${A}\n`;

const ENCODINGS: ((text: string) => Uint8Array)[] = [
  ...Array(5).fill((text) => Buffer.from(text)),
  (text) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le"),
  (text) => Buffer.from(text, "utf16le").swap16(),
  (text) => Buffer.from(text, "latin1"),
];

function file(texts: fc.Arbitrary<string>): fc.Arbitrary<Uint8Array> {
  const edit = fc.oneof(
    { weight: 19, arbitrary: several(textMutation(TOKENS, [1, 1, 1, 2, 300])) },
    // Up to the limit on a file's size, and past it.
    { weight: 1, arbitrary: textMutation(TOKENS, [9000, 500_000, 1_040_000, 1_100_000]) },
  );
  const damage = fc.oneof({ weight: 9, arbitrary: fc.constant((it) => it) }, { weight: 1, arbitrary: byteMutation });
  return fc
    .tuple(texts, edit, fc.constantFrom(...ENCODINGS), damage)
    .map(([text, mutate, encode, spoil]) => spoil(encode(mutate(text))));
}

/** `ccip:deploy` sets a few variables in a profile, and must leave all the others as they were. */
function checkRewriting(text: string): void {
  const othersIn = (it: string): string =>
    JSON.stringify(
      statementsOf(it).flatMap(({ assignment }) => (assignment?.name === "START_BLOCK" ? [] : (assignment ?? []))),
    );
  const rewritten = withValues(text, { START_BLOCK: "77" });
  const set = statementsOf(rewritten).findLast(({ assignment }) => assignment?.name === "START_BLOCK");
  if (set?.assignment.value !== "77") throw new Error("a variable that was written is not read back");
  if (othersIn(rewritten) !== othersIn(text)) throw new Error("writing one variable has changed another");
}

export const envProfiles: Target<{ profile: Uint8Array; local: Uint8Array }> = {
  name: "Env profiles",
  inputs() {
    const profiles = fc
      .tuple(fc.constantFrom(...["avax", "bsc", "mainnet"].map(filledIn)), fc.subarray(LINES))
      .map(([text, lines]) => text + lines.join("\n"));
    return fc.oneof(
      { weight: 3, arbitrary: fc.record({ profile: file(profiles), local: fc.constant(Buffer.from(LOCAL)) }) },
      {
        weight: 1,
        arbitrary: fc.record({ profile: profiles.map((it) => Buffer.from(it)), local: file(fc.constant(LOCAL)) }),
      },
    );
  },
  typescript({ profile, local }) {
    const root = resolve(ROOT);
    mkdirSync(root, { recursive: true });
    writeFileSync(join(root, ".env.fuzz"), profile);
    writeFileSync(join(root, ".env.local"), local);
    try {
      const variables = loadVariables(root, "fuzz", CCIP_VARIABLES);
      checkRewriting(readEnvText(join(root, ".env.fuzz")));
      variables.required("PRIVATE_KEY", privateKey);
      ccipProfileOf(variables);
    } catch (error) {
      throw messageOf(error).includes(KEY.slice(0, 32)) ? new Error("an error gives the key away") : error;
    }
  },
};
