/** Hardhat names a custom error only in bytecode that it has built itself, and some tests read that name. */
import { Interface, type InterfaceAbi } from "ethers";
import type { Artifacts, EthereumProvider } from "hardhat/types";

const UNRECOGNIZED = /an unrecognized custom error \(return data: (0x[0-9a-f]{8})[0-9a-f]*\)/;

export async function nameCustomErrors(provider: EthereumProvider, artifacts: Artifacts): Promise<void> {
  const signatures = new Map<string, string>();
  for (const name of await artifacts.getAllFullyQualifiedNames()) {
    const abi = new Interface((await artifacts.readArtifact(name)).abi as InterfaceAbi);
    abi.forEachError((error) => signatures.set(error.selector, error.format()));
  }
  const rename = (error: Error): never => {
    const signature = signatures.get(UNRECOGNIZED.exec(error.message)?.[1] ?? "");
    if (signature) error.message = error.message.replace(UNRECOGNIZED, `custom error '${signature}'`);
    throw error;
  };
  const [send, request] = [provider.send.bind(provider), provider.request.bind(provider)];
  provider.send = (...args) => send(...args).catch(rename);
  provider.request = (args) => request(args).catch(rename);
}
