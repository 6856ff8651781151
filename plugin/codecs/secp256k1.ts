import type * as Secp256k1 from "tiny-secp256k1" with { "resolution-mode": "import" };

/** Three to five times as quick as ethers. Loaded late, since most users of the codecs never need it. */
export function curve(): typeof Secp256k1 {
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  return require("tiny-secp256k1") as typeof Secp256k1;
}
