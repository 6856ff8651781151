/** The real Safe 1.5.0, from its npm package. */
import SafeProxy from "@safe-global/safe-smart-account/build/artifacts/contracts/proxies/SafeProxy.sol/SafeProxy.json";
import Safe from "@safe-global/safe-smart-account/build/artifacts/contracts/Safe.sol/Safe.json";
import { concat, Contract, ContractFactory, Wallet, ZeroAddress } from "ethers";

/** Of three owners. `execute` has the first `count` of them sign. `singleton` is the code of another version. */
export async function deploySafe(payer, threshold = 2, singleton = undefined) {
  const owners = ["01", "02", "03"]
    .map((digits) => new Wallet(digits.repeat(32)))
    .sort((a, b) => (BigInt(a.address) < BigInt(b.address) ? -1 : 1));
  const deploy = async ({ abi, bytecode }, ...args) =>
    (await new ContractFactory(abi, bytecode, payer).deploy(...args)).waitForDeployment();
  const safe = new Contract((await deploy(SafeProxy, singleton ?? (await deploy(Safe)))).target, Safe.abi, payer);
  await (await safe.setup(owners, threshold, ZeroAddress, "0x", ZeroAddress, ZeroAddress, 0, ZeroAddress)).wait();

  async function execute(call, count = threshold) {
    const { to, data } = await call;
    const fields = [to, 0, data, 0, 0, 0, 0, ZeroAddress, ZeroAddress];
    const hash = await safe.getTransactionHash(...fields, await safe.nonce());
    const signatures = concat(owners.slice(0, count).map(({ signingKey }) => signingKey.sign(hash).serialized));
    return (await safe.execTransaction(...fields, signatures)).wait();
  }
  return { safe, execute };
}
