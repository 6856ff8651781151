import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, mkdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect } from "chai";
import { developmentKey, startAnvil } from "../support/anvil";
import { startRelay } from "../support/ccip-project";
import { deployed, expectRefusal } from "../support/consumer";
import { linkedProject, until } from "../support/project";

/** A file system of 2 MiB at `folder`, in a mount namespace of its own, which takes no privileges. */
async function smallDisk(folder) {
  mkdirSync(folder);
  const keeper = spawn(
    "unshare",
    ["-rm", "sh", "-c", 'mount -t tmpfs -o size=2m none "$0" && echo && exec cat', folder],
    { stdio: ["pipe", "pipe", "inherit"] },
  );
  await Promise.race([once(keeper.stdout, "data"), once(keeper, "exit")]);
  if (keeper.exitCode !== null) throw new Error("These tests need Linux with user namespaces.");
  const enter = ["-t", `${keeper.pid}`, "-U", "-m", "--preserve-credentials"];
  return {
    /** A stand-in for Node.js that sees the disk. */
    node: `#!/bin/sh\nexec nsenter ${enter.join(" ")} sh -c 'cd "$0" && exec "$@"' "$PWD" "${process.execPath}" "$@"\n`,
    run: (script) => execFileSync("nsenter", [...enter, "sh", "-c", script, folder]),
    remove: () => keeper.kill(),
  };
}

describe("A relay whose disk fails it", () => {
  const FILL = 'cat /dev/zero >"$0/filler" 2>/dev/null; true';
  const FULL = /The relay store \S+ has no room, as its disk is full. Nothing is lost/;
  let project, nodes, disk, beta;
  let sent = 0;
  const relay = (store = "relay.db") => ["btp:relay", "--store", `disk/${store}`];
  const send = (count) => (
    (sent += count),
    project.hardhat("btp:send", "--from", "alpha", "--to", "beta", "--text", "hello", "--count", `${count}`)
  );
  const expectAllDelivered = async () => {
    await project.hardhat(...relay(), "--once");
    expect((await beta.received()).map(({ sn }) => sn)).to.deep.equal(Array.from({ length: sent }, (_, i) => i + 1));
  };

  before(async () => {
    nodes = await Promise.all([startAnvil(4001), startAnvil(4002)]);
    project = linkedProject();
    const [a, b] = nodes.map(({ url }) => ({ url, accounts: [developmentKey(0)] }));
    project.configure({ networks: { alpha: a, beta: b } });
    beta = deployed(nodes[1], (await project.json("btp:deploy", "--chains", "alpha,beta")).chains.beta);
    disk = await smallDisk(join(project.root, "disk"));
    const node = project.write("bin/node", disk.node);
    chmodSync(node, 0o755);
    project.env.PATH = `${dirname(node)}:${process.env.PATH}`;
  });
  after(async () => {
    disk?.remove();
    project.remove();
    await Promise.all(nodes.map((node) => node.stop()));
  });

  it("stops when the disk fills up, does not start while it is full, and then goes on", async () => {
    const running = await startRelay(project, ...relay());
    await send(1);
    await until("the first delivery", async () => (await beta.received()).length === 1);
    disk.run(FILL);
    await send(5);
    const { code, stderr } = await running.exit;
    expect([code, stderr.match(/^Error/gm).length, FULL.test(stderr)], stderr).to.deep.equal([1, 1, true]);
    for (const store of ["relay.db", "new/relay.db"]) await expectRefusal(project, [...relay(store), "--once"], FULL);
    disk.run('rm "$0/filler"');
    await expectAllDelivered();
  });

  it("does not start in a folder that is read-only, and then goes on", async () => {
    await send(2);
    disk.run('mount -o remount,bind,ro "$0"');
    for (const store of ["relay.db", "other.db", "other/relay.db"])
      await expectRefusal(
        project,
        [...relay(store), "--once"],
        /cannot be written. Nothing is lost: make it and its folder writable/,
      );
    disk.run('mount -o remount,bind,rw "$0"');
    await expectAllDelivered();
  });

  it("stops at a damaged store, and rebuilds it from the chains once that is moved away", async () => {
    await send(2);
    disk.run('dd if=/dev/zero of="$0/relay.db" bs=4096 seek=1 count=1 conv=notrunc 2>/dev/null');
    await expectRefusal(project, [...relay(), "--once"], "is damaged, and is left as it is");
    disk.run('mv "$0/relay.db" "$0/damaged.db"');
    await expectAllDelivered();
  });
});
