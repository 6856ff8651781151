import { expect } from "chai";
import { statsOf } from "../../../plugin/policy/stats";
import { A, B } from "../../support/policy";

const allowed = (block, gas = 100) => ({ block, allowed: true, consulted: [A], gas });
const denied = (block, reason = "no", more = {}) => ({
  block,
  allowed: false,
  module: A,
  hasFailed: false,
  reason,
  ...more,
});
const each = (from, to, make) => Array.from({ length: to - from }, (_, i) => make(from + i));
const stats = (evaluations, { changes = [], broken = [], maxDenialRate = 0.2 } = {}) =>
  statsOf(
    { evaluations, changes },
    { from: 0, to: 39, modules: [{ address: A, name: "Mine" }], broken: new Map(broken), maxDenialRate },
  );
const alerts = (...args) => stats(...args).alerts.map(({ kind, message }) => `${kind}: ${message}`);

describe("Policy statistics", () => {
  it("are unknown, not zero, without an evaluation", () => {
    expect(stats([])).to.deep.include({ evaluations: 0, approvalRate: null, denialRate: null, gas: null, alerts: [] });
  });

  it("count by module, and take reasons that differ in their numbers for one", () => {
    const { reasons, modules, gas, denialRate } = stats([
      ...[
        allowed(1, 10),
        allowed(2, 30),
        allowed(3, 20),
        denied(4, "closed"),
        denied(5, "7 is above 5"),
        denied(6, "9 is above 5"),
      ],
      ...[denied(7, "gone", { module: B, hasFailed: true }), allowed(8, 90)],
    ]);
    expect([reasons[0], gas, denialRate]).to.deep.equal([
      { reason: "# is above #", example: "9 is above 5", count: 2 },
      { median: 30, max: 90 },
      0.5,
    ]);
    expect(modules).to.deep.equal([
      { name: "Mine", address: A, allowed: 4, denied: 3, failed: 0 },
      { name: `${B} (unregistered)`, address: B, allowed: 0, denied: 0, failed: 1 },
    ]);
  });

  it("raise no alert for steady use at the highest denial rate, or for the set-up before it", () => {
    const steady = each(0, 40, (block) => (block % 5 === 0 ? denied(block) : allowed(block)));
    expect(alerts(steady, { changes: [{ block: 0, contract: A, event: "EnabledSet" }] })).to.deep.equal([]);
    expect(alerts(steady, { maxDenialRate: 0.19 })).to.deep.equal([
      "high-denial-rate: 8 of 40 actions were denied, which is above 19%.",
    ]);
  });

  it("raise alerts for failing modules, sudden changes and changed settings", () => {
    const calm = each(0, 30, allowed);
    expect(alerts([...calm, ...each(30, 40, (block) => (block < 33 ? denied(block) : allowed(block)))])).to.deep.equal([
      "sudden-change: Since block 30 the denial rate is 30%, where it was 0%.",
    ]);
    expect(alerts([...calm, ...each(0, 30, () => allowed(35))])).to.deep.equal([
      "sudden-change: Since block 30 it has had 30 actions, where the earlier rate predicts 10.",
    ]);
    expect(
      alerts([...calm, denied(31, "x", { hasFailed: true })], {
        broken: [[A, "it has no code"]],
        changes: [{ block: 9, contract: A, event: "EnabledSet" }],
      }),
    ).to.deep.equal([
      "failing-module: Mine has failed to give a verdict 1 time.",
      "failing-module: Mine fails at present: it has no code",
      "sudden-change: Since block 30 it has had 1 action, where the earlier rate predicts 10.",
      "settings-changed: 1 change to the policy, the last being EnabledSet of Mine in block 9.",
    ]);
  });
});
