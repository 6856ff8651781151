// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Ownable} from "@openzeppelin/contracts/access/Ownable.sol";
import {Ownable2Step} from "@openzeppelin/contracts/access/Ownable2Step.sol";
import {IERC20Metadata} from "@openzeppelin/contracts/token/ERC20/extensions/IERC20Metadata.sol";
import {ERC165} from "@openzeppelin/contracts/utils/introspection/ERC165.sol";
import {ERC165Checker} from "@openzeppelin/contracts/utils/introspection/ERC165Checker.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";
import {Checkpoints} from "@openzeppelin/contracts/utils/structs/Checkpoints.sol";
import {EnumerableSet} from "@openzeppelin/contracts/utils/structs/EnumerableSet.sol";

bytes32 constant FLASH_LOAN = keccak256("FLASH_LOAN");
bytes32 constant SWAP = keccak256("SWAP");
bytes32 constant HEALTH_CHANGE = keccak256("HEALTH_CHANGE");
uint256 constant BPS = 10_000;

struct PolicyDecision {
    bool allowed;
    string reason;
}

interface IPolicyModule {
    function evaluate(bytes32 actionType, bytes memory actionData) external view returns (PolicyDecision memory);
    function name() external pure returns (string memory);
    function isEnabled() external view returns (bool);
    function setEnabled(bool enabled) external;
}

/// @notice Optional extension, announced through ERC-165, for modules that keep usage.
interface IUsageRecorder {
    function record(bytes32 actionType, bytes calldata actionData) external;
}

/// @notice Exact sliding sums, kept as timestamped running totals.
library Sliding {
    using Checkpoints for Checkpoints.Trace256;

    function add(Checkpoints.Trace256 storage t, uint256 amount) internal {
        t.push(block.timestamp, t.latest() + amount);
    }

    function sum(Checkpoints.Trace256 storage t, uint256 window) internal view returns (uint256) {
        if (window > block.timestamp) return t.latest();
        return t.latest() - t.upperLookupRecent(block.timestamp - window);
    }
}

/// @notice Two-step ownership that cannot be renounced.
abstract contract Governed is Ownable2Step {
    error InvalidParameter();
    error Unauthorized();

    constructor() Ownable(msg.sender) {}

    function renounceOwnership() public pure override {
        revert Unauthorized();
    }
}

/// @notice Aggregates the modules' decisions and passes executed actions on to them.
contract PolicyEngine is Governed {
    using EnumerableSet for EnumerableSet.AddressSet;

    uint256 public constant MAX_MODULES = 16;
    address public guard;
    mapping(bytes32 => bool) public isKnownAction;
    mapping(address => bool) private _records;
    EnumerableSet.AddressSet private _modules;

    event ModuleRegistered(address indexed module);
    event ModuleUnregistered(address indexed module);
    event GuardSet(address indexed guard);
    event KnownActionSet(bytes32 indexed actionType, bool known);
    event ActionRecorded(bytes32 indexed actionType, bytes actionData);

    error PolicyDenied(string reason);

    constructor(address guard_) {
        setGuard(guard_);
        setKnownAction(FLASH_LOAN, true);
        setKnownAction(SWAP, true);
        setKnownAction(HEALTH_CHANGE, true);
    }

    function setGuard(address guard_) public onlyOwner {
        if (guard_ == address(0)) revert InvalidParameter();
        guard = guard_;
        emit GuardSet(guard_);
    }

    function setKnownAction(bytes32 actionType, bool known) public onlyOwner {
        isKnownAction[actionType] = known;
        emit KnownActionSet(actionType, known);
    }

    function registerPolicyModule(address module) external onlyOwner {
        if (module.code.length == 0 || _modules.length() == MAX_MODULES) revert InvalidParameter();
        if (!_modules.add(module)) revert InvalidParameter();
        _records[module] = ERC165Checker.supportsInterface(module, type(IUsageRecorder).interfaceId);
        emit ModuleRegistered(module);
    }

    function unregisterPolicyModule(address module) external onlyOwner {
        if (!_modules.remove(module)) revert InvalidParameter();
        delete _records[module];
        emit ModuleUnregistered(module);
    }

    function getPolicyModules() external view returns (address[] memory) {
        return _modules.values();
    }

    /// @notice The first denial, or an approval. A module that fails counts as a denial.
    function evaluateAll(bytes32 actionType, bytes calldata actionData) public view returns (PolicyDecision memory) {
        uint256 count = _modules.length();
        if (count == 0) return PolicyDecision(false, "No policy modules registered");
        if (!isKnownAction[actionType]) return PolicyDecision(false, "Unknown action type");
        for (uint256 i; i < count; ++i) {
            try this.evaluateModule(_modules.at(i), actionType, actionData) returns (PolicyDecision memory d) {
                if (d.allowed) continue;
                return bytes(d.reason).length == 0 ? PolicyDecision(false, "Denied by policy module") : d;
            } catch {
                return PolicyDecision(false, "Policy module unavailable");
            }
        }
        return PolicyDecision(true, "");
    }

    /// @dev A frame of its own, so that undecodable answers are caught as well as reverts.
    function evaluateModule(address module, bytes32 actionType, bytes calldata actionData)
        external view returns (PolicyDecision memory)
    {
        if (msg.sender != address(this)) revert Unauthorized();
        if (!IPolicyModule(module).isEnabled()) return PolicyDecision(true, "");
        return IPolicyModule(module).evaluate(actionType, actionData);
    }

    /// @notice Checks the action again and books it, in disabled modules too. Reverts on denial.
    function recordAction(bytes32 actionType, bytes calldata actionData) external {
        if (msg.sender != guard) revert Unauthorized();
        PolicyDecision memory d = evaluateAll(actionType, actionData);
        if (!d.allowed) revert PolicyDenied(d.reason);
        for (uint256 i; i < _modules.length(); ++i) {
            address module = _modules.at(i);
            if (_records[module]) IUsageRecorder(module).record(actionType, actionData);
        }
        emit ActionRecorded(actionType, actionData);
    }
}

/// @notice Reference prices that make assets comparable. Dollars have 8 decimals.
contract PriceBook is Governed {
    mapping(address => uint64) public price;
    mapping(address => uint256) private _unit;

    event PriceSet(address indexed asset, uint64 price);

    function setPrice(address asset, uint64 usdPerToken) external onlyOwner {
        if (usdPerToken == 0) revert InvalidParameter();
        _unit[asset] = 10 ** IERC20Metadata(asset).decimals();
        price[asset] = usdPerToken;
        emit PriceSet(asset, usdPerToken);
    }

    /// @notice Rounded up, so zero only for a zero amount or an asset without a price.
    function usdValue(address asset, uint128 amount) external view returns (uint256) {
        if (price[asset] == 0) return 0;
        return Math.ceilDiv(uint256(amount) * price[asset], _unit[asset]);
    }
}

abstract contract PolicyModule is IPolicyModule, Governed {
    bool public isEnabled = true;

    event EnabledSet(bool enabled);
    event ParameterSet(string parameter, address indexed subject, uint256 value);

    function setEnabled(bool enabled) external onlyOwner {
        isEnabled = enabled;
        emit EnabledSet(enabled);
    }

    function evaluate(bytes32 actionType, bytes memory actionData) external view returns (PolicyDecision memory) {
        string memory reason = _check(actionType, actionData);
        return PolicyDecision(bytes(reason).length == 0, reason);
    }

    /// @dev The reason for denial, or the empty string.
    function _check(bytes32 actionType, bytes memory data) internal view virtual returns (string memory);
}

/// @notice Decoding, valuation and recording shared by the two flash loan modules.
abstract contract FlashLoanModule is PolicyModule, IUsageRecorder, ERC165 {
    address public immutable engine;
    PriceBook public immutable prices;

    constructor(address engine_, PriceBook prices_) {
        if (engine_.code.length == 0 || address(prices_).code.length == 0) revert InvalidParameter();
        engine = engine_;
        prices = prices_;
    }

    function supportsInterface(bytes4 id) public view override returns (bool) {
        return id == type(IUsageRecorder).interfaceId || super.supportsInterface(id);
    }

    function record(bytes32 actionType, bytes calldata actionData) external {
        if (msg.sender != engine) revert Unauthorized();
        if (actionType != FLASH_LOAN) return;
        (address asset, uint256 amount, address provider) = abi.decode(actionData, (address, uint256, address));
        _book(asset, amount, provider, prices.usdValue(asset, SafeCast.toUint128(amount)));
    }

    function _check(bytes32 actionType, bytes memory data) internal view override returns (string memory) {
        if (actionType != FLASH_LOAN) return "";
        if (data.length != 96) return "Malformed flash loan data";
        (address asset, uint256 amount, address provider) = abi.decode(data, (address, uint256, address));
        if (amount == 0 || amount > type(uint128).max) return "Flash loan amount out of range";
        uint256 usd = prices.usdValue(asset, uint128(amount));
        if (usd == 0) return "Asset has no reference price";
        return _checkLoan(asset, amount, provider, usd);
    }

    function _checkLoan(address asset, uint256 amount, address provider, uint256 usd)
        internal view virtual returns (string memory);

    function _book(address asset, uint256 amount, address provider, uint256 usd) internal virtual;
}

/// @notice Every cycle must raise the health factor and leave it acceptable. 1e18 is 1.0, or 100%.
contract PolicyHFTrend is PolicyModule {
    uint256 public minHFThreshold = 1.05e18;
    uint256 public minHFImprovement = 0.01e18;

    function name() external pure returns (string memory) {
        return "PolicyHFTrend";
    }

    function setMinHFThreshold(uint256 value) external onlyOwner {
        if (value < 1e18) revert InvalidParameter();
        minHFThreshold = value;
        emit ParameterSet("minHFThreshold", address(0), value);
    }

    function setMinHFImprovement(uint256 value) external onlyOwner {
        if (value > 1e18) revert InvalidParameter();
        minHFImprovement = value;
        emit ParameterSet("minHFImprovement", address(0), value);
    }

    function _check(bytes32 actionType, bytes memory data) internal view override returns (string memory) {
        if (actionType != HEALTH_CHANGE) return "";
        if (data.length != 64) return "Malformed health change data";
        (uint256 hfBefore, uint256 hfAfter) = abi.decode(data, (uint256, uint256));
        if (hfAfter == type(uint256).max) return "";
        if (hfAfter < hfBefore) return "Health factor would decrease";
        if (hfAfter < minHFThreshold) return "Health factor below minimum";
        uint256 needed = Math.max(1, Math.mulDiv(hfBefore, minHFImprovement, 1e18, Math.Rounding.Ceil));
        if (hfAfter - hfBefore < needed) return "Health factor improvement too small";
        return "";
    }
}

/// @notice Caps flash loans over a sliding period: per asset in base units, globally in dollars.
contract PolicyFlashVolume is FlashLoanModule {
    using Sliding for Checkpoints.Trace256;

    uint256 public periodDuration = 1 days;
    uint256 public globalVolumeLimit;
    mapping(address => uint256) public assetVolumeLimit;
    Checkpoints.Trace256 private _global;
    mapping(address => Checkpoints.Trace256) private _byAsset;

    constructor(address engine_, PriceBook prices_) FlashLoanModule(engine_, prices_) {}

    function name() external pure returns (string memory) {
        return "PolicyFlashVolume";
    }

    function setPeriodDuration(uint256 value) external onlyOwner {
        if (value == 0) revert InvalidParameter();
        periodDuration = value;
        emit ParameterSet("periodDuration", address(0), value);
    }

    function setGlobalVolumeLimit(uint256 value) external onlyOwner {
        globalVolumeLimit = value;
        emit ParameterSet("globalVolumeLimit", address(0), value);
    }

    function setAssetVolumeLimit(address asset, uint256 value) external onlyOwner {
        assetVolumeLimit[asset] = value;
        emit ParameterSet("assetVolumeLimit", asset, value);
    }

    function assetVolume(address asset) public view returns (uint256) {
        return _byAsset[asset].sum(periodDuration);
    }

    function globalVolume() public view returns (uint256) {
        return _global.sum(periodDuration);
    }

    function _checkLoan(address asset, uint256 amount, address, uint256 usd)
        internal view override returns (string memory)
    {
        if (assetVolume(asset) + amount > assetVolumeLimit[asset]) return "Asset volume limit exceeded";
        if (globalVolume() + usd > globalVolumeLimit) return "Global volume limit exceeded";
        return "";
    }

    function _book(address asset, uint256 amount, address, uint256 usd) internal override {
        _byAsset[asset].add(amount);
        _global.add(usd);
    }
}

/// @notice Requires a tight spread and a market that is deep, both outright and relative to the swap.
contract PolicyLiquiditySpread is PolicyModule {
    uint256 public maxSpreadBps = 50;
    uint256 public minLiquidityRatio = 10;
    mapping(address => uint256) public minLiquidityDepth;

    function name() external pure returns (string memory) {
        return "PolicyLiquiditySpread";
    }

    function setMaxSpreadBps(uint256 value) external onlyOwner {
        if (value > BPS) revert InvalidParameter();
        maxSpreadBps = value;
        emit ParameterSet("maxSpreadBps", address(0), value);
    }

    function setMinLiquidityRatio(uint256 value) external onlyOwner {
        if (value == 0) revert InvalidParameter();
        minLiquidityRatio = value;
        emit ParameterSet("minLiquidityRatio", address(0), value);
    }

    function setMinLiquidityDepth(address asset, uint256 value) external onlyOwner {
        minLiquidityDepth[asset] = value;
        emit ParameterSet("minLiquidityDepth", asset, value);
    }

    function _check(bytes32 actionType, bytes memory data) internal view override returns (string memory) {
        if (actionType != SWAP) return "";
        if (data.length != 128) return "Malformed swap data";
        (address asset, uint256 amount, uint256 liquidity, uint256 spreadBps) =
            abi.decode(data, (address, uint256, uint256, uint256));
        if (minLiquidityDepth[asset] == 0) return "Asset has no minimum depth configured";
        if (spreadBps > maxSpreadBps) return "Spread above maximum";
        if (liquidity < minLiquidityDepth[asset]) return "Liquidity below minimum depth";
        if (amount > liquidity / minLiquidityRatio) return "Swap too large for available liquidity";
        return "";
    }
}

/// @notice Caps each approved provider's share of the dollars borrowed over a sliding window.
contract PolicyProviderConcentration is FlashLoanModule {
    using Sliding for Checkpoints.Trace256;

    uint256 public maxProviderConcentrationBps = 5000;
    uint256 public trackingWindow = 7 days;
    /// @notice Dollars per provider and window allowed whatever the share, as a first loan is always 100%.
    uint256 public bootstrapAllowance;
    mapping(address => bool) public isApprovedProvider;
    Checkpoints.Trace256 private _total;
    mapping(address => Checkpoints.Trace256) private _byProvider;

    constructor(address engine_, PriceBook prices_) FlashLoanModule(engine_, prices_) {}

    function name() external pure returns (string memory) {
        return "PolicyProviderConcentration";
    }

    function setMaxProviderConcentrationBps(uint256 value) external onlyOwner {
        if (value == 0 || value > BPS) revert InvalidParameter();
        maxProviderConcentrationBps = value;
        emit ParameterSet("maxProviderConcentrationBps", address(0), value);
    }

    function setTrackingWindow(uint256 value) external onlyOwner {
        if (value == 0) revert InvalidParameter();
        trackingWindow = value;
        emit ParameterSet("trackingWindow", address(0), value);
    }

    function setBootstrapAllowance(uint256 value) external onlyOwner {
        bootstrapAllowance = value;
        emit ParameterSet("bootstrapAllowance", address(0), value);
    }

    function setApprovedProvider(address provider, bool approved) external onlyOwner {
        isApprovedProvider[provider] = approved;
        emit ParameterSet("isApprovedProvider", provider, approved ? 1 : 0);
    }

    function providerVolume(address provider) public view returns (uint256) {
        return _byProvider[provider].sum(trackingWindow);
    }

    function totalVolume() public view returns (uint256) {
        return _total.sum(trackingWindow);
    }

    function _checkLoan(address, uint256, address provider, uint256 usd) internal view override returns (string memory) {
        if (!isApprovedProvider[provider]) return "Provider not approved";
        uint256 own = providerVolume(provider) + usd;
        if (own <= bootstrapAllowance) return "";
        if (own * BPS > (totalVolume() + usd) * maxProviderConcentrationBps) return "Provider concentration too high";
        return "";
    }

    function _book(address, uint256, address provider, uint256 usd) internal override {
        _byProvider[provider].add(usd);
        _total.add(usd);
    }
}
