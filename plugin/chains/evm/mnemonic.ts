import { createHmac, pbkdf2Sync } from "node:crypto";
import { toHex } from "../../codecs/bytes";
import { curve } from "../../codecs/secp256k1";
import { CrosschainError } from "../../errors";

/** As in a Hardhat network's `accounts`. */
export interface MnemonicAccounts {
  readonly mnemonic: string;
  readonly passphrase: string;
  readonly path: string;
  readonly initialIndex: number;
}

interface ExtendedKey {
  readonly key: Uint8Array;
  readonly chainCode: Uint8Array;
}

const HARDENED = 2 ** 31;

/** Gives the private key at each index. Like Hardhat, it takes a phrase in any language and checks no word list. */
export function keyDeriver({ mnemonic, passphrase, path, initialIndex }: MnemonicAccounts): (index: number) => string {
  const seed = pbkdf2Sync(
    mnemonic.trim().normalize("NFKD"),
    `mnemonic${passphrase}`.normalize("NFKD"),
    2048,
    64,
    "sha512",
  );
  const [root, ...steps] = path.replace(/\/$/, "").split("/");
  if (root !== "m" || !steps.every((step) => /^\d+'?$/.test(step) && parseInt(step) < HARDENED)) {
    throw new CrosschainError("A network's accounts.path in the Hardhat config is not a derivation path.");
  }
  const indexes = steps.map((step) => parseInt(step) + (step.endsWith("'") ? HARDENED : 0));
  const parent = indexes.reduce(childOf, split(createHmac("sha512", "Bitcoin seed").update(seed).digest()));
  return (index) => toHex(childOf(parent, initialIndex + index).key);
}

/** BIP-32. ethers also works out each child's public key and address, which takes a tenth of a devnet's start. */
function childOf({ key, chainCode }: ExtendedKey, index: number): ExtendedKey {
  const data = Buffer.alloc(37);
  if (index >= HARDENED) data.set(key, 1);
  else data.set(curve().pointFromScalar(key, true) as Uint8Array);
  data.writeUInt32BE(index, 33);
  const tweak = split(createHmac("sha512", chainCode).update(data).digest());
  // The sum is no key for about one index in 2^127.
  return { key: curve().privateAdd(key, tweak.key) as Uint8Array, chainCode: tweak.chainCode };
}

function split(digest: Uint8Array): ExtendedKey {
  return { key: digest.subarray(0, 32), chainCode: digest.subarray(32) };
}
