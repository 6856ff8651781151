// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import "@openzeppelin/contracts/access/AccessControl.sol";
import "@openzeppelin/contracts/proxy/ERC1967/ERC1967Proxy.sol";
import "@openzeppelin/contracts/proxy/utils/Initializable.sol";
import "@openzeppelin/contracts/proxy/utils/UUPSUpgradeable.sol";
import "@openzeppelin/contracts/token/ERC20/extensions/IERC20Metadata.sol";

bytes32 constant BORROW = "flash.borrow";
bytes32 constant TRADE = "market.trade";
bytes32 constant ADJUST = "position.adjust";

bytes32 constant GOVERNOR = 0x00;
bytes32 constant REPORTER = keccak256("policy.reporter");

struct PolicyDecision { bool allowed; string reason; }

/// @notice The part of a flash borrow that one lender supplies.
struct Leg { uint8 lender; uint128 amount; }

/// @notice Risk-weighted collateral and debt in one currency. Their ratio is the health factor.
struct Balance { uint96 collateral; uint96 debt; }

interface IPolicyModule {
    function evaluate(bytes32 actionType, bytes memory actionData) external view returns (PolicyDecision memory);
    function name() external pure returns (string memory);
    function isEnabled() external view returns (bool);
    function setEnabled(bool enabled) external;
}

/// @dev Reverts unless there are 1 to 8 non-zero legs in strictly ascending lender order.
function totalOf(Leg[] memory legs) pure returns (uint256 total) {
    require(legs.length > 0 && legs.length <= 8, "legs: count");
    for (uint256 i; i < legs.length; i++) {
        require(legs[i].amount > 0, "legs: empty leg");
        require(i == 0 || legs[i].lender > legs[i - 1].lender, "legs: order");
        total += legs[i].amount;
    }
}

/// @notice Module registry, decision aggregator and holder of the system's roles. Lives behind PolicyProxy.
contract PolicyEngine is Initializable, AccessControl, UUPSUpgradeable {
    address[] public moduleAt;
    mapping(address => bool) public registered;
    mapping(bytes32 => bool) public supported;
    UsageLedger public ledger;
    uint32 private governors;

    event Registration(address indexed module, bool registered);
    event Support(bytes32 indexed actionType, bool supported);
    event LedgerBound(address ledger);

    constructor() {
        _disableInitializers();
    }

    function initialize(address governor, address reporter) external initializer {
        require(governor != address(0) && reporter != address(0), "engine: zero address");
        _grantRole(GOVERNOR, governor);
        _grantRole(REPORTER, reporter);
    }

    /// @notice Names the ledger, once and for all.
    function bindLedger(UsageLedger target) external onlyRole(GOVERNOR) {
        require(address(ledger) == address(0) && target.engine() == this, "engine: bad ledger");
        ledger = target;
        emit LedgerBound(address(target));
    }

    function supportAction(bytes32 actionType, bool on) external onlyRole(GOVERNOR) {
        supported[actionType] = on;
        emit Support(actionType, on);
    }

    function registerPolicyModule(address module) external onlyRole(GOVERNOR) {
        require(module.code.length > 0 && !registered[module], "engine: bad module");
        require(moduleAt.length < 24, "engine: full");
        registered[module] = true;
        moduleAt.push(module);
        emit Registration(module, true);
    }

    /// @notice Removes a module and keeps the order of the rest.
    function unregisterPolicyModule(address module) external onlyRole(GOVERNOR) {
        require(registered[module], "engine: not registered");
        uint256 i;
        while (moduleAt[i] != module) i++;
        for (; i + 1 < moduleAt.length; i++) moduleAt[i] = moduleAt[i + 1];
        moduleAt.pop();
        registered[module] = false;
        emit Registration(module, false);
    }

    function moduleCount() external view returns (uint256) {
        return moduleAt.length;
    }

    /// @notice Allows only if some module is enabled and every enabled module approves.
    function evaluateAll(bytes32 actionType, bytes calldata actionData)
        external view returns (bool allowed, string memory reason)
    {
        if (!supported[actionType]) return (false, "engine: unsupported action");
        try this.poll(actionType, actionData) returns (bool ok, string memory why) {
            return (ok, why);
        } catch {
            return (false, "engine: module failed or data unreadable");
        }
    }

    /// @dev The loop of evaluateAll, external so that any failure within it becomes a denial.
    function poll(bytes32 actionType, bytes calldata actionData) external view returns (bool, string memory) {
        require(msg.sender == address(this), "engine: internal");
        bool heard;
        for (uint256 i; i < moduleAt.length; i++) {
            IPolicyModule module = IPolicyModule(moduleAt[i]);
            if (!module.isEnabled()) continue;
            PolicyDecision memory d = module.evaluate(actionType, actionData);
            if (!d.allowed) return (false, bytes(d.reason).length > 0 ? d.reason : "engine: module denied");
            heard = true;
        }
        return (heard, heard ? "" : "engine: no enabled module");
    }

    function _grantRole(bytes32 role, address account) internal override returns (bool changed) {
        changed = super._grantRole(role, account);
        if (changed && role == GOVERNOR) governors++;
    }

    function _revokeRole(bytes32 role, address account) internal override returns (bool changed) {
        changed = super._revokeRole(role, account);
        if (changed && role == GOVERNOR) require(--governors > 0, "engine: last governor");
    }

    function _authorizeUpgrade(address) internal override onlyRole(GOVERNOR) {}
}

/// @notice The engine's permanent address, initialized as it is created.
contract PolicyProxy is ERC1967Proxy {
    constructor(address logic, address governor, address reporter)
        ERC1967Proxy(logic, abi.encodeCall(PolicyEngine.initialize, (governor, reporter)))
    {}
}

/// @notice Takes its permissions from the engine.
abstract contract Satellite {
    PolicyEngine public immutable engine;

    constructor(PolicyEngine engine_) {
        engine = engine_;
    }

    modifier only(bytes32 role) {
        require(engine.hasRole(role, msg.sender), "policy: missing role");
        _;
    }
}

/// @notice All history. It accepts only what the engine allows, and outlives any module.
contract UsageLedger is Satellite {
    struct Listing { uint64 microUsd; uint128 unit; }

    mapping(address asset => Listing) public listing;
    mapping(uint256 hour => uint256) public hourlyMicroUsd;
    mapping(address asset => mapping(uint256 hour => uint256)) public hourlyAmount;
    mapping(address asset => mapping(uint256 day => uint256)) public dailyAmount;
    mapping(address asset => mapping(uint8 lender => mapping(uint256 day => uint256))) public dailyFromLender;
    mapping(bytes32 position => Balance) public lastBalance;

    event Listed(address indexed asset, uint64 microUsd);
    event Borrowed(address indexed asset, Leg[] legs, uint256 microUsd);
    event Adjusted(bytes32 indexed position, Balance end);
    event TrendRestarted(bytes32 indexed position);

    constructor(PolicyEngine engine_) Satellite(engine_) {}

    /// @notice Lists or reprices an asset, in millionths of a dollar per whole token.
    function list(address asset, uint64 microUsd) external only(GOVERNOR) {
        uint8 decimals = IERC20Metadata(asset).decimals();
        require(microUsd > 0 && decimals <= 36, "ledger: bad listing");
        listing[asset] = Listing(microUsd, uint128(10 ** decimals));
        emit Listed(asset, microUsd);
    }

    /// @notice Forgets a position's last result, for use after the market has moved against it.
    function restartTrend(bytes32 position) external only(GOVERNOR) {
        delete lastBalance[position];
        emit TrendRestarted(position);
    }

    function reportBorrow(address asset, Leg[] calldata legs) external only(REPORTER) {
        _admit(BORROW, abi.encode(asset, legs));
        uint256 total = totalOf(legs);
        uint256 value = appraise(asset, total);
        uint256 day = block.timestamp / 1 days;
        hourlyMicroUsd[block.timestamp / 1 hours] += value;
        hourlyAmount[asset][block.timestamp / 1 hours] += total;
        dailyAmount[asset][day] += total;
        for (uint256 i; i < legs.length; i++) dailyFromLender[asset][legs[i].lender][day] += legs[i].amount;
        emit Borrowed(asset, legs, value);
    }

    function reportAdjust(bytes32 position, Balance calldata start, Balance calldata end) external only(REPORTER) {
        _admit(ADJUST, abi.encode(position, start, end));
        lastBalance[position] = end;
        emit Adjusted(position, end);
    }

    /// @notice Millionths of a dollar, rounded up. Reverts for an unlisted asset.
    function appraise(address asset, uint256 amount) public view returns (uint256) {
        Listing memory l = listing[asset];
        require(l.unit > 0, "ledger: unlisted asset");
        return (amount * l.microUsd + l.unit - 1) / l.unit;
    }

    /// @notice Usage in every clock hour that overlaps the last `span` seconds.
    function recent(address asset, uint32 span) external view returns (uint256 amount, uint256 microUsd) {
        uint256 from = block.timestamp > span ? block.timestamp - span : 0;
        for (uint256 h = from / 1 hours; h <= block.timestamp / 1 hours; h++) {
            amount += hourlyAmount[asset][h];
            microUsd += hourlyMicroUsd[h];
        }
    }

    function _admit(bytes32 actionType, bytes memory actionData) private view {
        (bool allowed, string memory reason) = engine.evaluateAll(actionType, actionData);
        require(allowed, reason);
    }
}

abstract contract Rule is Satellite, IPolicyModule {
    bool private active = true;

    event Switched(bool enabled);

    function isEnabled() external view returns (bool) {
        return active;
    }

    function setEnabled(bool enabled) external only(GOVERNOR) {
        active = enabled;
        emit Switched(enabled);
    }

    function pass() internal pure returns (PolicyDecision memory) {
        return PolicyDecision(true, "");
    }

    function fail(string memory reason) internal pure returns (PolicyDecision memory) {
        return PolicyDecision(false, reason);
    }
}

/// @notice A position's health must rise within each cycle and from one cycle's end to the next.
contract PolicyHFTrend is Rule {
    /// @notice Both in basis points: 10000 is a health factor of 1.0, and 100 is a 1% gain.
    uint32 public minHFThreshold = 10_500;
    uint16 public minHFImprovement = 100;

    event Configured(uint32 threshold, uint16 improvement);

    constructor(PolicyEngine engine_) Satellite(engine_) {}

    function name() external pure returns (string memory) {
        return "HFTrend";
    }

    function configure(uint32 threshold, uint16 improvement) external only(GOVERNOR) {
        require(threshold >= 10_000 && improvement > 0, "hf: bad config");
        (minHFThreshold, minHFImprovement) = (threshold, improvement);
        emit Configured(threshold, improvement);
    }

    function evaluate(bytes32 actionType, bytes memory actionData) external view returns (PolicyDecision memory) {
        if (actionType != ADJUST) return pass();
        (bytes32 position, Balance memory start, Balance memory end) =
            abi.decode(actionData, (bytes32, Balance, Balance));
        if (end.debt == 0) return pass();
        if (start.debt == 0 || !reaches(end, start, 10_000)) return fail("hf: decreases");
        if (!reaches(end, Balance(1, 1), minHFThreshold)) return fail("hf: under threshold");
        if (!reaches(end, start, 10_000 + uint256(minHFImprovement))) return fail("hf: gain under minimum");
        (uint96 collateral, uint96 debt) = engine.ledger().lastBalance(position);
        if (debt > 0 && reaches(Balance(collateral, debt), end, 10_000)) return fail("hf: not above last cycle");
        return pass();
    }

    /// @dev Whether HF(a) >= HF(b) * bps / 10000, without rounding.
    function reaches(Balance memory a, Balance memory b, uint256 bps) private pure returns (bool) {
        return uint256(a.collateral) * b.debt * 10_000 >= uint256(b.collateral) * a.debt * bps;
    }
}

/// @notice Bounds flash borrowing in any stretch of periodDuration seconds.
contract PolicyFlashVolume is Rule {
    uint32 public periodDuration = 1 days;
    /// @notice Whole dollars.
    uint64 public globalVolumeLimit;
    /// @notice Whole tokens.
    mapping(address => uint64) public assetVolumeLimit;

    event Configured(uint32 period, uint64 dollars);
    event AssetCapped(address indexed asset, uint64 wholeTokens);

    constructor(PolicyEngine engine_) Satellite(engine_) {}

    function name() external pure returns (string memory) {
        return "FlashVolume";
    }

    function configure(uint32 period, uint64 dollars) external only(GOVERNOR) {
        require(period >= 1 hours && period <= 7 days, "volume: bad period");
        (periodDuration, globalVolumeLimit) = (period, dollars);
        emit Configured(period, dollars);
    }

    function capAsset(address asset, uint64 wholeTokens) external only(GOVERNOR) {
        assetVolumeLimit[asset] = wholeTokens;
        emit AssetCapped(asset, wholeTokens);
    }

    function evaluate(bytes32 actionType, bytes memory actionData) external view returns (PolicyDecision memory) {
        if (actionType != BORROW) return pass();
        (address asset, Leg[] memory legs) = abi.decode(actionData, (address, Leg[]));
        uint256 amount = totalOf(legs);
        UsageLedger ledger = engine.ledger();
        (, uint256 unit) = ledger.listing(asset);
        if (unit == 0) return fail("volume: unlisted asset");
        (uint256 used, uint256 usedValue) = ledger.recent(asset, periodDuration);
        if (used + amount > unit * assetVolumeLimit[asset]) return fail("volume: over asset limit");
        if (usedValue + ledger.appraise(asset, amount) > uint256(globalVolumeLimit) * 1e6) {
            return fail("volume: over global limit");
        }
        return pass();
    }
}

/// @notice Checks a trade's quote and the depth behind it.
contract PolicyLiquiditySpread is Rule {
    uint16 public maxSpreadBps = 50;
    uint16 public maxDepthUsageBps = 500;
    /// @notice Base units. Zero closes the market.
    mapping(address => uint128) public minLiquidityDepth;

    event Configured(uint16 spreadBps, uint16 usageBps);
    event DepthRequired(address indexed asset, uint128 depth);

    constructor(PolicyEngine engine_) Satellite(engine_) {}

    function name() external pure returns (string memory) {
        return "LiquiditySpread";
    }

    function configure(uint16 spreadBps, uint16 usageBps) external only(GOVERNOR) {
        require(spreadBps <= 10_000 && usageBps <= 10_000, "market: bad config");
        (maxSpreadBps, maxDepthUsageBps) = (spreadBps, usageBps);
        emit Configured(spreadBps, usageBps);
    }

    function requireDepth(address asset, uint128 depth) external only(GOVERNOR) {
        minLiquidityDepth[asset] = depth;
        emit DepthRequired(asset, depth);
    }

    function evaluate(bytes32 actionType, bytes memory actionData) external view returns (PolicyDecision memory) {
        if (actionType != TRADE) return pass();
        (address asset, uint256 bid, uint256 ask, uint256 depth, uint256 size) =
            abi.decode(actionData, (address, uint128, uint128, uint128, uint128));
        if (minLiquidityDepth[asset] == 0) return fail("market: closed");
        if (bid == 0 || ask < bid) return fail("market: invalid quote");
        if ((ask - bid) * 20_000 > (ask + bid) * maxSpreadBps) return fail("market: spread too wide");
        if (depth < minLiquidityDepth[asset]) return fail("market: too shallow");
        if (size * 10_000 > depth * maxDepthUsageBps) return fail("market: trade too large for depth");
        return pass();
    }
}

/// @notice Bounds each lender's share of each asset over a window of whole UTC days.
contract PolicyProviderConcentration is Rule {
    uint16 public maxProviderConcentrationBps = 5000;
    uint32 public trackingWindow = 7 days;
    /// @notice Zero for an id that may not be used.
    mapping(uint8 => bytes32) public lenderLabel;

    event Configured(uint16 shareBps, uint32 window);
    event LenderLabelled(uint8 indexed lender, bytes32 label);

    constructor(PolicyEngine engine_) Satellite(engine_) {}

    function name() external pure returns (string memory) {
        return "ProviderConcentration";
    }

    function configure(uint16 shareBps, uint32 window) external only(GOVERNOR) {
        require(shareBps >= 1250 && shareBps <= 10_000, "lenders: bad share");
        require(window > 0 && window <= 30 days && window % 1 days == 0, "lenders: bad window");
        (maxProviderConcentrationBps, trackingWindow) = (shareBps, window);
        emit Configured(shareBps, window);
    }

    function labelLender(uint8 lender, bytes32 label) external only(GOVERNOR) {
        lenderLabel[lender] = label;
        emit LenderLabelled(lender, label);
    }

    function evaluate(bytes32 actionType, bytes memory actionData) external view returns (PolicyDecision memory) {
        if (actionType != BORROW) return pass();
        (address asset, Leg[] memory legs) = abi.decode(actionData, (address, Leg[]));
        uint256 total = totalOf(legs);
        for (uint256 i; i < legs.length; i++) {
            if (lenderLabel[legs[i].lender] == 0) return fail("lenders: unknown lender");
            if (!fits(asset, legs[i], total)) return fail("lenders: share over maximum");
        }
        return pass();
    }

    /// @dev Tests the window and each shorter tail of it, so the cap still holds as old days drop out.
    function fits(address asset, Leg memory leg, uint256 total) private view returns (bool) {
        UsageLedger ledger = engine.ledger();
        uint256 own = leg.amount;
        uint256 today = block.timestamp / 1 days;
        for (uint256 age; age < trackingWindow / 1 days && age <= today; age++) {
            own += ledger.dailyFromLender(asset, leg.lender, today - age);
            total += ledger.dailyAmount(asset, today - age);
            if (own * 10_000 > total * maxProviderConcentrationBps) return false;
        }
        return true;
    }
}
