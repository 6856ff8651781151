import { pbkdf2Sync } from "node:crypto";
import { HDNodeWallet } from "ethers";
import { CrosschainError } from "../../errors";

/** As in a Hardhat network's `accounts`. */
export interface MnemonicAccounts {
  readonly mnemonic: string;
  readonly passphrase: string;
  readonly path: string;
  readonly initialIndex: number;
}

/** Gives the private key at each index. Like Hardhat, it takes a phrase in any language and checks no word list. */
export function keyDeriver({ mnemonic, passphrase, path, initialIndex }: MnemonicAccounts): (index: number) => string {
  const seed = pbkdf2Sync(
    mnemonic.trim().normalize("NFKD"),
    `mnemonic${passphrase}`.normalize("NFKD"),
    2048,
    64,
    "sha512",
  );
  try {
    const parent = HDNodeWallet.fromSeed(seed).derivePath(path.replace(/\/$/, ""));
    return (index) => parent.deriveChild(initialIndex + index).privateKey;
  } catch {
    throw new CrosschainError("A network's accounts.path in the Hardhat config is not a derivation path.");
  }
}
