import type { InterfaceAbi } from "ethers";
import type { Artifact } from "../../plugin/host";

/** What both versions of Hardhat have of `hre.artifacts`. */
export interface Artifacts {
  readArtifact(name: string): Promise<Artifact>;
  getAllFullyQualifiedNames(): Promise<Iterable<string>>;
}

/** One by one, since a project may have more of them than a process may have open files. */
export async function abisIn(artifacts: Artifacts): Promise<InterfaceAbi[]> {
  const abis: InterfaceAbi[] = [];
  for (const name of await artifacts.getAllFullyQualifiedNames()) abis.push((await artifacts.readArtifact(name)).abi);
  return abis;
}
