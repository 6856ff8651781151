// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

bytes32 constant FLASH_LOAN = keccak256("FLASH_LOAN");
bytes32 constant SWAP = keccak256("SWAP");
bytes32 constant HEALTH_CHANGE = keccak256("HEALTH_CHANGE");
uint256 constant BPS = 10_000;

struct PolicyDecision {
    bool allowed;
    string reason; // empty when allowed
}

function allow() pure returns (PolicyDecision memory) { return PolicyDecision(true, ""); }
function deny(string memory reason) pure returns (PolicyDecision memory) { return PolicyDecision(false, reason); }

interface IPolicyModule {
    function evaluate(bytes32 actionType, bytes memory actionData) external view returns (PolicyDecision memory);
    function name() external view returns (string memory);
    function isEnabled() external view returns (bool);
    function setEnabled(bool enabled) external;
}

/// Optional extension for modules that count what was executed.
interface IUsageRecorder {
    function recordingEngine() external view returns (address);
    function recordUsage(bytes32 actionType, bytes calldata actionData) external;
}

interface IDecimals {
    function decimals() external view returns (uint8);
}

abstract contract Owned {
    address public owner = msg.sender;
    address public pendingOwner;

    event OwnershipOffered(address indexed to);
    event OwnershipTransferred(address indexed from, address indexed to);
    error Unauthorized();
    error InvalidSetting();

    modifier onlyOwner() {
        if (msg.sender != owner) revert Unauthorized();
        _;
    }

    /// Offering to the zero address cancels an earlier offer.
    function transferOwnership(address to) external onlyOwner {
        pendingOwner = to;
        emit OwnershipOffered(to);
    }

    function acceptOwnership() external {
        if (msg.sender != pendingOwner) revert Unauthorized();
        emit OwnershipTransferred(owner, msg.sender);
        owner = msg.sender;
        delete pendingOwner;
    }
}

/// Running totals by time, which give an exact sum over a rolling window of any length.
library Usage {
    struct Point { uint256 time; uint256 total; }
    struct Log { Point[] points; }

    function add(Log storage log, uint256 amount) internal {
        Point[] storage p = log.points;
        uint256 n = p.length;
        if (n > 0 && p[n - 1].time == block.timestamp) p[n - 1].total += amount;
        else p.push(Point(block.timestamp, (n == 0 ? 0 : p[n - 1].total) + amount));
    }

    /// Sum of the entries that are less than `window` seconds old.
    function sum(Log storage log, uint256 window) internal view returns (uint256) {
        Point[] storage p = log.points;
        if (p.length == 0) return 0;
        uint256 lo = 0;
        uint256 hi = p.length;
        while (lo < hi) {
            uint256 mid = (lo + hi) / 2;
            if (block.timestamp - p[mid].time >= window) lo = mid + 1;
            else hi = mid;
        }
        return p[p.length - 1].total - (lo == 0 ? 0 : p[lo - 1].total);
    }
}

/// Owner-set reference prices, so that loans in different tokens can be added up.
contract AssetPrices is Owned {
    struct Price { uint96 dollars; uint8 decimals; }
    mapping(address => Price) public prices;

    event PriceSet(address indexed asset, uint96 dollars, uint8 decimals);

    /// @param dollars Price of one whole token, 1e18 = $1. Zero delists the token.
    function setPrice(address asset, uint96 dollars) external onlyOwner {
        uint8 decimals = dollars == 0 ? 0 : IDecimals(asset).decimals();
        if (decimals > 36) revert InvalidSetting();
        prices[asset] = Price(dollars, decimals);
        emit PriceSet(asset, dollars, decimals);
    }

    /// Rounds up, so dust still counts. `ok` is false for an unpriced asset or an amount above 128 bits.
    function dollarValue(address asset, uint256 amount) external view returns (bool ok, uint256 value) {
        Price memory p = prices[asset];
        if (p.dollars == 0 || amount > type(uint128).max) return (false, 0);
        uint256 unit = 10 ** uint256(p.decimals);
        return (true, (amount * p.dollars + unit - 1) / unit);
    }
}

contract PolicyEngine is Owned {
    uint256 public constant MAX_MODULES = 16;

    address[] private _modules;
    mapping(address => bool) public isRegistered;
    mapping(address => bool) public recordsUsage;
    mapping(address => bool) public isGuard;
    bool public paused;

    event ModuleRegistered(address indexed module, bool recordsUsage);
    event ModuleUnregistered(address indexed module);
    event GuardSet(address indexed guard, bool allowed);
    event PausedSet(bool paused);
    event ActionRecorded(address indexed guard, bytes32 indexed actionType, bytes actionData);
    error PolicyDenied(string reason);

    function registerPolicyModule(address module) external onlyOwner {
        if (module.code.length == 0 || isRegistered[module] || _modules.length == MAX_MODULES) revert InvalidSetting();
        IPolicyModule(module).isEnabled(); // reverts if this is not a module
        (bool ok, bytes memory answer) = module.staticcall(abi.encodeCall(IUsageRecorder.recordingEngine, ()));
        bool records = ok && answer.length == 32;
        if (records && abi.decode(answer, (address)) != address(this)) revert InvalidSetting();
        isRegistered[module] = true;
        recordsUsage[module] = records;
        _modules.push(module);
        emit ModuleRegistered(module, records);
    }

    /// Makes no call to the module, so a broken one can always be removed.
    function unregisterPolicyModule(address module) external onlyOwner {
        if (!isRegistered[module]) revert InvalidSetting();
        uint256 i = 0;
        while (_modules[i] != module) ++i;
        for (; i + 1 < _modules.length; ++i) _modules[i] = _modules[i + 1];
        _modules.pop();
        delete isRegistered[module];
        delete recordsUsage[module];
        emit ModuleUnregistered(module);
    }

    function setGuard(address guard, bool allowed) external onlyOwner {
        if (guard == address(0)) revert InvalidSetting();
        isGuard[guard] = allowed;
        emit GuardSet(guard, allowed);
    }

    function setPaused(bool value) external onlyOwner {
        paused = value;
        emit PausedSet(value);
    }

    function getModules() external view returns (address[] memory) { return _modules; }

    /// Returns the first denial in registration order. Uses up no allowance.
    function evaluateAll(bytes32 actionType, bytes calldata actionData) public view returns (PolicyDecision memory) {
        if (paused) return deny("Policy engine is paused");
        bool anyEnabled = false;
        for (uint256 i = 0; i < _modules.length; ++i) {
            IPolicyModule module = IPolicyModule(_modules[i]);
            try module.isEnabled() returns (bool enabled) {
                if (!enabled) continue;
            } catch {
                return deny("Policy module is unavailable");
            }
            anyEnabled = true;
            try module.evaluate(actionType, actionData) returns (PolicyDecision memory decision) {
                if (!decision.allowed) return decision;
            } catch {
                return deny("Policy module failed or action data is malformed");
            }
        }
        return anyEnabled ? allow() : deny("No policy module is enabled");
    }

    /// Checks and counts an action in one step. A guard calls this before it executes the action.
    function recordAction(bytes32 actionType, bytes calldata actionData) external {
        if (!isGuard[msg.sender]) revert Unauthorized();
        PolicyDecision memory decision = evaluateAll(actionType, actionData);
        if (!decision.allowed) revert PolicyDenied(decision.reason);
        for (uint256 i = 0; i < _modules.length; ++i) {
            address module = _modules[i];
            if (recordsUsage[module]) IUsageRecorder(module).recordUsage(actionType, actionData);
        }
        emit ActionRecorded(msg.sender, actionType, actionData);
    }
}

abstract contract PolicyModule is IPolicyModule, Owned {
    bool public isEnabled = true;

    event EnabledSet(bool enabled);
    /// `asset` is zero for a setting that covers the whole module.
    event SettingChanged(string setting, address indexed asset, uint256 value);

    function setEnabled(bool enabled) external onlyOwner {
        isEnabled = enabled;
        emit EnabledSet(enabled);
    }
}

/// Base of the two modules that count flash loans.
abstract contract FlashLoanModule is PolicyModule, IUsageRecorder {
    address public immutable recordingEngine;
    AssetPrices public immutable assetPrices;

    constructor(address engine, AssetPrices prices) {
        if (engine.code.length == 0 || address(prices).code.length == 0) revert InvalidSetting();
        recordingEngine = engine;
        assetPrices = prices;
    }

    function evaluate(bytes32 actionType, bytes memory actionData) external view returns (PolicyDecision memory) {
        if (actionType != FLASH_LOAN) return allow();
        (address asset, uint256 amount, address provider) = abi.decode(actionData, (address, uint256, address));
        (bool ok, uint256 value) = assetPrices.dollarValue(asset, amount);
        if (!ok) return deny("Asset has no price or amount is too large");
        return _check(asset, amount, provider, value);
    }

    /// Keeps counting while disabled, so the window is current when the module is enabled again.
    function recordUsage(bytes32 actionType, bytes calldata actionData) external {
        if (msg.sender != recordingEngine) revert Unauthorized();
        if (actionType != FLASH_LOAN) return;
        (address asset, uint256 amount, address provider) = abi.decode(actionData, (address, uint256, address));
        (bool ok, uint256 value) = assetPrices.dollarValue(asset, amount);
        if (ok && amount > 0) _record(asset, amount, provider, value);
    }

    function _check(address asset, uint256 amount, address provider, uint256 value)
        internal view virtual returns (PolicyDecision memory);

    function _record(address asset, uint256 amount, address provider, uint256 value) internal virtual;
}

contract PolicyHFTrend is PolicyModule {
    uint256 private constant ONE = 1e18;
    uint256 public minHFThreshold = 1.05e18;
    uint256 public minHFImprovement = 0.01e18; // a share of hfBefore, 1e18 = 100%

    function name() external pure returns (string memory) { return "PolicyHFTrend"; }

    function setMinHFThreshold(uint256 value) external onlyOwner {
        if (value < ONE) revert InvalidSetting();
        minHFThreshold = value;
        emit SettingChanged("minHFThreshold", address(0), value);
    }

    function setMinHFImprovement(uint256 value) external onlyOwner {
        if (value > ONE) revert InvalidSetting();
        minHFImprovement = value;
        emit SettingChanged("minHFImprovement", address(0), value);
    }

    function evaluate(bytes32 actionType, bytes memory actionData) external view returns (PolicyDecision memory) {
        if (actionType != HEALTH_CHANGE) return allow();
        (uint256 hfBefore, uint256 hfAfter) = abi.decode(actionData, (uint256, uint256));
        if (hfAfter == type(uint256).max) return allow(); // no debt is left
        if (hfAfter < hfBefore) return deny("Health factor would decrease");
        if (hfAfter < minHFThreshold) return deny("Health factor is below the minimum");
        // hfBefore * minHFImprovement / ONE, rounded up and split so that it cannot overflow
        uint256 needed = (hfBefore / ONE) * minHFImprovement + ((hfBefore % ONE) * minHFImprovement + ONE - 1) / ONE;
        if (hfAfter - hfBefore < needed) return deny("Health factor improves too little");
        return allow();
    }
}

contract PolicyFlashVolume is FlashLoanModule {
    using Usage for Usage.Log;

    uint256 public periodDuration = 1 days;
    uint256 public globalVolumeLimit; // 1e18 = $1
    mapping(address => uint256) public assetVolumeLimit; // the token's own units
    Usage.Log private _global;
    mapping(address => Usage.Log) private _byAsset;

    constructor(address engine, AssetPrices prices) FlashLoanModule(engine, prices) {}

    function name() external pure returns (string memory) { return "PolicyFlashVolume"; }
    function assetVolume(address asset) public view returns (uint256) { return _byAsset[asset].sum(periodDuration); }
    function globalVolume() public view returns (uint256) { return _global.sum(periodDuration); }

    function setPeriodDuration(uint256 value) external onlyOwner {
        if (value == 0) revert InvalidSetting();
        periodDuration = value;
        emit SettingChanged("periodDuration", address(0), value);
    }

    function setAssetVolumeLimit(address asset, uint256 value) external onlyOwner {
        assetVolumeLimit[asset] = value;
        emit SettingChanged("assetVolumeLimit", asset, value);
    }

    function setGlobalVolumeLimit(uint256 value) external onlyOwner {
        globalVolumeLimit = value;
        emit SettingChanged("globalVolumeLimit", address(0), value);
    }

    function _check(address asset, uint256 amount, address, uint256 value)
        internal view override returns (PolicyDecision memory)
    {
        if (assetVolume(asset) + amount > assetVolumeLimit[asset]) return deny("Asset volume limit exceeded");
        if (globalVolume() + value > globalVolumeLimit) return deny("Global volume limit exceeded");
        return allow();
    }

    function _record(address asset, uint256 amount, address, uint256 value) internal override {
        _byAsset[asset].add(amount);
        _global.add(value);
    }
}

contract PolicyLiquiditySpread is PolicyModule {
    uint256 public maxSpreadBps = 50;
    uint256 public minLiquidityRatio = 10; // liquidity must be this many times the amount
    mapping(address => uint256) public minLiquidityDepth; // the token's own units; zero means not listed

    function name() external pure returns (string memory) { return "PolicyLiquiditySpread"; }

    function setMaxSpreadBps(uint256 value) external onlyOwner {
        if (value > BPS) revert InvalidSetting();
        maxSpreadBps = value;
        emit SettingChanged("maxSpreadBps", address(0), value);
    }

    function setMinLiquidityRatio(uint256 value) external onlyOwner {
        if (value == 0) revert InvalidSetting();
        minLiquidityRatio = value;
        emit SettingChanged("minLiquidityRatio", address(0), value);
    }

    function setMinLiquidityDepth(address asset, uint256 value) external onlyOwner {
        minLiquidityDepth[asset] = value;
        emit SettingChanged("minLiquidityDepth", asset, value);
    }

    function evaluate(bytes32 actionType, bytes memory actionData) external view returns (PolicyDecision memory) {
        if (actionType != SWAP) return allow();
        (address asset, uint256 amount, uint256 liquidity, uint256 spreadBps) =
            abi.decode(actionData, (address, uint256, uint256, uint256));
        uint256 depth = minLiquidityDepth[asset];
        if (depth == 0) return deny("Asset has no minimum depth set");
        if (spreadBps > maxSpreadBps) return deny("Spread is too wide");
        if (liquidity < depth) return deny("Liquidity is below the minimum depth");
        if (amount > liquidity / minLiquidityRatio) return deny("Swap is too large for the liquidity");
        return allow();
    }
}

contract PolicyProviderConcentration is FlashLoanModule {
    using Usage for Usage.Log;

    uint256 public maxProviderConcentrationBps = 5000;
    uint256 public trackingWindow = 7 days;
    /// A window's first loan is always 100% of it. So a provider's share is measured against the
    /// window's total or this figure (1e18 = $1), whichever is larger.
    uint256 public baselineVolume;
    Usage.Log private _total;
    mapping(address => Usage.Log) private _byProvider;

    constructor(address engine, AssetPrices prices) FlashLoanModule(engine, prices) {}

    function name() external pure returns (string memory) { return "PolicyProviderConcentration"; }
    function providerVolume(address who) public view returns (uint256) { return _byProvider[who].sum(trackingWindow); }
    function totalVolume() public view returns (uint256) { return _total.sum(trackingWindow); }

    function setMaxProviderConcentrationBps(uint256 value) external onlyOwner {
        if (value == 0 || value > BPS) revert InvalidSetting();
        maxProviderConcentrationBps = value;
        emit SettingChanged("maxProviderConcentrationBps", address(0), value);
    }

    function setTrackingWindow(uint256 value) external onlyOwner {
        if (value == 0) revert InvalidSetting();
        trackingWindow = value;
        emit SettingChanged("trackingWindow", address(0), value);
    }

    function setBaselineVolume(uint256 value) external onlyOwner {
        if (value > type(uint128).max) revert InvalidSetting();
        baselineVolume = value;
        emit SettingChanged("baselineVolume", address(0), value);
    }

    function _check(address, uint256, address provider, uint256 value)
        internal view override returns (PolicyDecision memory)
    {
        if (provider == address(0)) return deny("Provider is missing");
        uint256 total = totalVolume() + value;
        if (total < baselineVolume) total = baselineVolume;
        if ((providerVolume(provider) + value) * BPS > total * maxProviderConcentrationBps) {
            return deny("Provider share is too high");
        }
        return allow();
    }

    function _record(address, uint256, address provider, uint256 value) internal override {
        _byProvider[provider].add(value);
        _total.add(value);
    }
}
