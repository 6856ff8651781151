import { anyValue } from "@nomicfoundation/hardhat-chai-matchers/withArgs";
import { setCode } from "@nomicfoundation/hardhat-toolbox/network-helpers";
import { expect } from "chai";
import { concat, toBeHex, ZeroAddress } from "ethers";
import { ethers } from "hardhat";
import { ALLOWED, ANY, policy, probe } from "../../support/policy";

const words = (...values) => concat(values.map((value) => toBeHex(value, 32)));
const listed = async (engine) => (await engine.getPolicyModules()).map(({ module }) => module);
/** Code that answers every call with `data`, or reverts with it. */
const answering = (data, end = "f3") =>
  `0x61${toBeHex(data.length / 2 - 1, 2).slice(2)}80600a5f395f${end}${data.slice(2)}`;

describe("PolicyEngine", () => {
  it("takes a module that has nothing but the four documented functions", async () => {
    const { engine, ask, enforce, caller } = await policy();
    const plain = await ethers.deployContract("PlainPolicy");
    await expect(engine.registerPolicyModule(plain))
      .to.emit(engine, "PolicyModuleRegistered")
      .withArgs(plain, "MyPolicy", false);
    expect([await ask(ANY), await engine.moduleName(plain)]).to.deep.equal([ALLOWED, "MyPolicy"]);
    await expect(enforce(ANY))
      .to.emit(engine, "ActionAllowed")
      .withArgs(caller, ANY.type, ANY.data, [plain.target], anyValue);
  });

  it("denies while no module is enabled", async () => {
    const { engine, register, ask, enforce } = await policy();
    expect(await ask(ANY)).to.equal("No policy module is enabled");
    const module = await probe();
    await register(module);
    await module.setEnabled(false);
    await expect(enforce(ANY))
      .to.be.revertedWithCustomError(engine, "PolicyDenied")
      .withArgs(engine, ANY.type, ZeroAddress, false, "No policy module is enabled");
    expect(await engine.evaluateModule(module, ANY.type, ANY.data)).to.deep.equal([2, ""]);
  });

  it("gives the first denial's reason, of at most 256 bytes, and names a module that gives none", async () => {
    const { engine, register } = await policy();
    const [first, second, third] = [await probe("First"), await probe("Second"), await probe("Third")];
    await register(first, second, third);
    await third.tell("evaluate", "deny");
    expect(await engine.evaluateAll(ANY.type, ANY.data)).to.deep.equal([
      false,
      "Third denies, and gives no reason",
      third.target,
    ]);
    await second.tell("evaluate", "deny", "x".repeat(300));
    expect(await engine.evaluateAll(ANY.type, ANY.data)).to.deep.equal([false, "x".repeat(256), second.target]);
    expect([
      await engine.evaluateModule(first, ANY.type, ANY.data),
      await engine.evaluateModule(second, ANY.type, ANY.data),
    ]).to.deep.equal([
      [0, ""],
      [1, "x".repeat(256)],
    ]);
  });

  describe("denies by name, and can remove, a module that", () => {
    const [reverted, malformed] = ["it reverted or ran out of gas", "its answer is malformed"];
    for (const [title, harm, cause] of [
      ["reverts", (it) => it.tell("evaluate", "revert"), reverted],
      ["burns gas", (it) => it.tell("evaluate", "burn"), reverted],
      ["burns gas in isEnabled", (it) => it.tell("isEnabled", "burn"), reverted],
      ["writes", (it) => setCode(it.target, "0x60015f5560015f5260205ff3"), reverted],
      ["has no code", (it) => setCode(it.target, "0x"), "it has no code"],
      ["is neither enabled nor not", (it) => it.tell("isEnabled", "raw", words(2)), malformed],
      ["returns too little", (it) => it.tell("evaluate", "raw", words(32, 1, 64)), malformed],
      ["returns too much", (it) => it.tell("evaluate", "flood"), malformed],
      ["returns a wrong offset", (it) => it.tell("evaluate", "raw", words(64, 1, 64, 0)), malformed],
      ["returns no boolean", (it) => it.tell("evaluate", "raw", words(32, 2, 64, 0)), malformed],
      ["returns a reason elsewhere", (it) => it.tell("evaluate", "raw", words(32, 1, 96, 0)), malformed],
      ["returns a reason that is not there", (it) => it.tell("evaluate", "raw", words(32, 1, 64, 1)), malformed],
    ]) {
      it(title, async () => {
        const { engine, register, enforce, ask } = await policy();
        const module = await probe("Odd");
        await register(await probe(), module);
        await harm(module);
        await expect(enforce(ANY))
          .to.be.revertedWithCustomError(engine, "PolicyDenied")
          .withArgs(engine, ANY.type, module, true, `Odd has failed: ${cause}`);
        expect((await engine.evaluateModule(module, ANY.type, ANY.data)).reason).to.equal(`Odd has failed: ${cause}`);
        await expect(engine.unregisterPolicyModule(module))
          .to.emit(engine, "PolicyModuleUnregistered")
          .withArgs(module);
        expect(await ask(ANY)).to.equal(ALLOWED);
      });
    }
  });

  it("lets no gas limit get an action past a denial, or past its record", async () => {
    const { engine, register, caller } = await policy();
    const [recorder, denier] = [await probe(), await probe()];
    await register(recorder, denier);
    const passes = (gasLimit) =>
      engine
        .connect(caller)
        .enforce(ANY.type, ANY.data, { gasLimit })
        .then(
          () => 1n,
          () => 0n,
        );
    let passed = 0n;
    for (let gas = 25_000; gas < 200_000; gas += 5000) passed += await passes(gas);
    expect([await recorder.records(), await denier.records(), passed > 0n]).to.deep.equal([passed, passed, true]);
    await denier.tell("evaluate", "deny", "no");
    for (let gas = 25_000; gas < 200_000; gas += 5000) expect(await passes(gas)).to.equal(0n);
  });

  it("has what is allowed recorded by every enabled recorder, or by none", async () => {
    const { engine, register, enforce, tryEnforce, caller } = await policy();
    const [first, off, last] = [await probe("First"), await probe("Off"), await probe("Last")];
    await register(await ethers.deployContract("PlainPolicy"), first, off, last);
    await off.setEnabled(false);
    const records = () => Promise.all([first, off, last].map((module) => module.records()));
    await enforce(ANY);
    await expect(tryEnforce(ANY)).not.to.emit(engine, "ActionDenied");
    expect(await records()).to.deep.equal([2n, 0n, 2n]);

    await last.tell("record", "burn");
    await expect(tryEnforce(ANY))
      .to.be.revertedWithCustomError(engine, "PolicyDenied")
      .withArgs(engine, ANY.type, last, true, "Last has failed: it could not record the action");
    await last.tell("evaluate", "deny", "no");
    await expect(tryEnforce(ANY)).to.emit(engine, "ActionDenied").withArgs(caller, ANY.type, last, false, "no");
    expect(await records()).to.deep.equal([2n, 0n, 2n]);
  });

  it("judges no other action while one is being recorded", async () => {
    const { engine, register, enforce } = await policy();
    const module = await probe();
    await register(module);
    await engine.setAuthorizedCaller(module, true);
    await module.tell("record", "reenter");
    await expect(enforce(ANY)).to.be.revertedWithCustomError(engine, "PolicyDenied");
  });

  it("lets authorised callers alone enforce", async () => {
    const { engine, register, enforce, tryEnforce, caller } = await policy();
    await register(await probe());
    expect([await engine.isAuthorizedCaller(caller), [...(await engine.getAuthorizedCallers())]]).to.deep.equal([
      true,
      [caller.address],
    ]);
    await expect(engine.setAuthorizedCaller(caller, false)).to.emit(engine, "CallerAuthorized").withArgs(caller, false);
    for (const call of [enforce, tryEnforce])
      await expect(call(ANY)).to.be.revertedWithCustomError(engine, "CallerNotAuthorized").withArgs(caller);
  });

  it("keeps at most 16 modules, each once and in order", async () => {
    const { engine, register } = await policy();
    const all = [];
    while (all.length < 17) all.push((await ethers.deployContract("PlainPolicy")).target);
    await register(...all.slice(0, 16));
    await expect(register(all[16])).to.be.revertedWithCustomError(engine, "TooManyModules");
    await expect(register(all[3])).to.be.revertedWithCustomError(engine, "AlreadyRegistered");
    await engine.unregisterPolicyModule(all[3]);
    await expect(engine.unregisterPolicyModule(all[3])).to.be.revertedWithCustomError(engine, "NotRegistered");
    await register(all[3]);
    expect(await listed(engine)).to.deep.equal([...all.slice(0, 16).toSpliced(3, 1), all[3]]);
  });

  it("refuses a module without a name of 1 to 64 bytes", async () => {
    const { engine, register, stranger } = await policy();
    const odd = `0x${"0d".repeat(20)}`;
    const nameless = await probe();
    await nameless.tell("name", "raw", words(32, 0));
    for (const module of [stranger, nameless, await probe("n".repeat(65))])
      await expect(register(module)).to.be.revertedWithCustomError(engine, "NotAModule");
    for (const code of [answering(words(32, 1, 0), "fd"), answering(words(64, 1, 0)), answering(words(32, 33, 0))]) {
      await setCode(odd, code);
      await expect(register(odd)).to.be.revertedWithCustomError(engine, "NotAModule");
    }
    await setCode(odd, answering(words(32, 1, 0)));
    await register(odd, await probe("n".repeat(64)));
    expect(await listed(engine)).to.have.length(2);
  });

  it("does not take a recorder for none because its probe was short of gas", async () => {
    const { engine, volume } = await policy();
    await expect(engine.registerPolicyModule(volume, { gasLimit: 120_000 })).to.be.revertedWithCustomError(
      engine,
      "NotEnoughGasToRegister",
    );
    await expect(engine.registerPolicyModule(volume))
      .to.emit(engine, "PolicyModuleRegistered")
      .withArgs(volume, "PolicyFlashVolume", true);
  });

  it("is changed by its owner alone, who cannot resign", async () => {
    const { engine, stranger, health } = await policy();
    for (const [name, ...args] of [
      ["registerPolicyModule", health],
      ["unregisterPolicyModule", health],
      ["setAuthorizedCaller", stranger, true],
    ])
      await expect(engine.connect(stranger)[name](...args)).to.be.revertedWithCustomError(
        engine,
        "OwnableUnauthorizedAccount",
      );
    await expect(engine.renounceOwnership()).to.be.revertedWithCustomError(engine, "OwnerRequired");
  });
});
