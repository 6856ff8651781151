/** Checks and set-up that tests of the tasks share. */
import { expect } from "chai";
import { getBytes } from "ethers";
import { BMC__factory, EchoService__factory } from "../../typechain-types";

/** The task fails with one message on stderr and no stack trace. Gives all that it printed. */
export async function expectRefusal(project, args, complaint) {
  const { code, stdout, stderr } = await project.start(...args).exit;
  expect(stderr)
    .to.match(/^Error in (community )?plugin hardhat-crosschain: /m)
    .and.not.match(/^\s+at /m);
  expect(stderr.split("plugin hardhat-crosschain")).to.have.length(2);
  if (typeof complaint === "string") expect(stderr).to.include(complaint);
  else expect(stderr).to.match(complaint);
  expect(code).to.equal(1);
  return { stdout, stderr };
}

/** A deployed chain, read with ethers alone. */
export function deployed(anvil, record) {
  const echo = EchoService__factory.connect(record.echo, anvil.provider);
  return {
    ...record,
    bmc: BMC__factory.connect(record.bmc, anvil.provider),
    received: async () =>
      (await echo.queryFilter("Received", 0)).map(({ args }) => ({
        sn: Number(args.sn),
        payload: getBytes(args.payload),
      })),
  };
}
