// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

// Small contracts with the specification's functions alone. Each has one fault, unless its name begins with Sound.

import {ERC1967Proxy} from "@openzeppelin/contracts/proxy/ERC1967/ERC1967Proxy.sol";
import {TransparentUpgradeableProxy} from "@openzeppelin/contracts/proxy/transparent/TransparentUpgradeableProxy.sol";

struct Decision {
    bool allowed;
    string reason;
}

abstract contract Owned {
    address public immutable owner = msg.sender;

    modifier onlyOwner() virtual {
        require(msg.sender == owner, "not the owner");
        _;
    }
}

abstract contract Module is Owned {
    bool private _isDisabled;

    function name() external pure virtual returns (string memory) {
        return "Module";
    }

    function isEnabled() external view returns (bool) {
        return !_isDisabled;
    }

    function setEnabled(bool enabled) external onlyOwner {
        _isDisabled = !enabled;
    }

    function evaluate(bytes32 actionType, bytes memory data) external view returns (Decision memory) {
        return _allows(actionType, data) ? Decision(true, "") : Decision(false, "denied");
    }

    function _allows(bytes32, bytes memory) internal view virtual returns (bool) {
        return true;
    }
}

contract SoundEngine is Owned {
    Module[] internal _modules;

    function registerPolicyModule(Module module) external onlyOwner {
        _modules.push(module);
    }

    function evaluateAll(bytes32 actionType, bytes memory data) external view returns (bool, string memory) {
        for (uint256 i; i < _count(); ++i) {
            if (!_modules[i].isEnabled()) continue;
            Decision memory decision = _modules[i].evaluate(actionType, data);
            if (!decision.allowed) return (false, decision.reason);
        }
        return (true, "");
    }

    function _count() internal view virtual returns (uint256) {
        return _modules.length;
    }
}

contract ForgetfulEngine is SoundEngine {
    function _count() internal view override returns (uint256) {
        return _modules.length - 1;
    }
}

/// @dev Asks the modules of a type of action too, which nothing lists.
contract TypedEngine is SoundEngine {
    event Registered(bytes32 actionType, Module module);

    mapping(bytes32 => Module) private _typed;

    function registerFor(bytes32 actionType, Module module) external onlyOwner {
        _typed[actionType] = module;
        emit Registered(actionType, module);
    }
}

contract SoundCountingEngine is Owned {
    Module private _module;
    uint256 public verdicts;

    function registerPolicyModule(Module module) external onlyOwner {
        _module = module;
    }

    function evaluateAll(bytes32 actionType, bytes memory data) external returns (Decision memory) {
        ++verdicts;
        return _module.evaluate(actionType, data);
    }
}

contract UnknownRule is Module {}

contract HollowHealth is Module {
    uint256 public minHFThreshold = 1.05e18;
    uint256 public minHFImprovement = 0.01e18;

    function setMinHFThreshold(uint256 value) external {
        minHFThreshold = value;
    }
}

contract HollowVolume is Module {
    uint32 public periodDuration = 1 days;
    uint128 public globalVolumeLimit = 1000e18;
    mapping(address => uint128) public assetVolumeLimit;

    function setGlobalVolumeLimit(uint128 value) external {
        globalVolumeLimit = value;
    }
}

contract HollowSpread is Module {
    uint16 public maxSpreadBps = 50;
    mapping(address => uint256) public minLiquidityDepth;

    function setMaxSpreadBps(uint16 value) external {
        maxSpreadBps = value;
    }
}

contract SoundHealth is Module {
    uint256 public minHFThreshold = 1.05e18;
    uint256 public minHFImprovement = 0.01e18;

    function setMinHFThreshold(uint256 value) external onlyOwner {
        minHFThreshold = value;
    }

    function setMinHFImprovement(uint256 value) external onlyOwner {
        minHFImprovement = value;
    }

    function _allows(bytes32 actionType, bytes memory data) internal view virtual override returns (bool) {
        if (actionType != keccak256("HEALTH_CHANGE")) return true;
        (uint256 start, uint256 end) = abi.decode(data, (uint256, uint256));
        if (end == type(uint256).max) return true;
        return end >= minHFThreshold && end > start && end - start >= (start * minHFImprovement) / 1e18;
    }
}

contract PhishableHealth is SoundHealth {
    modifier onlyOwner() override {
        require(tx.origin == owner, "not the owner");
        _;
    }
}

contract NarrowlyOpenHealth is SoundHealth {
    event Nudged(address by);

    function nudge(uint256 thousandths) external {
        emit Nudged(msg.sender);
        require(thousandths >= 1010 && thousandths <= 1040, "out of range");
        minHFThreshold = thousandths * 1e15;
    }
}

contract HiddenRoleHealth is SoundHealth {
    mapping(address => bool) private _guardians;

    constructor(address guardian) {
        _guardians[guardian] = true;
    }

    function relax(uint256 value) external {
        require(_guardians[msg.sender], "no guardian");
        minHFThreshold = value;
    }
}

contract SoundHealthOfOtherType is SoundHealth {
    function _allows(bytes32 actionType, bytes memory data) internal view override returns (bool) {
        return actionType != keccak256("REBALANCE") || super._allows(keccak256("HEALTH_CHANGE"), data);
    }
}

contract SoundSpread is Module {
    uint256 public constant maxSpreadBps = 50;

    function minLiquidityDepth(address) public pure returns (uint256) {
        return 1000e18;
    }

    function _allows(bytes32 actionType, bytes memory data) internal pure override returns (bool) {
        if (actionType != keccak256("SWAP")) return true;
        (address asset, uint256 amount, uint256 liquidity, uint256 bps) = abi.decode(
            data,
            (address, uint256, uint256, uint256)
        );
        return _spread(bps) <= maxSpreadBps && liquidity >= minLiquidityDepth(asset) && amount <= liquidity / 10;
    }

    function _spread(uint256 bps) internal pure virtual returns (uint256) {
        return bps;
    }
}

contract NarrowSpread is SoundSpread {
    function _spread(uint256 bps) internal pure override returns (uint256) {
        return uint16(bps);
    }
}

contract UndeclaredVolume is Module {
    struct Use {
        uint256 time;
        address asset;
        uint256 amount;
    }

    address private immutable ENGINE;
    uint256 public periodDuration = 1 days;
    uint256 public globalVolumeLimit = 1500e18;
    mapping(address => uint256) public assetVolumeLimit;
    Use[] internal _uses;

    event AssetVolumeLimitSet(address asset, uint256 limit);

    constructor(address engine) {
        ENGINE = engine;
    }

    function setAssetVolumeLimit(address asset, uint256 limit) external onlyOwner {
        assetVolumeLimit[asset] = limit;
        emit AssetVolumeLimitSet(asset, limit);
    }

    function setGlobalVolumeLimit(uint256 limit) external onlyOwner {
        globalVolumeLimit = limit;
    }

    function record(bytes32 actionType, bytes memory data) external {
        require(msg.sender == ENGINE, "not the engine");
        if (actionType != keccak256("FLASH_LOAN")) return;
        (address asset, uint256 amount, ) = abi.decode(data, (address, uint256, address));
        _uses.push(Use(block.timestamp, asset, amount));
    }

    function _allows(bytes32 actionType, bytes memory data) internal view override returns (bool) {
        if (actionType != keccak256("FLASH_LOAN")) return true;
        (address asset, uint256 own, ) = abi.decode(data, (address, uint256, address));
        uint256 all = own;
        for (uint256 i = _uses.length; i > 0 && _uses[i - 1].time + periodDuration > block.timestamp; --i) {
            all += _uses[i - 1].amount;
            if (_uses[i - 1].asset == asset) own += _uses[i - 1].amount;
        }
        return own <= assetVolumeLimit[asset] && all <= globalVolumeLimit;
    }
}

contract ResettableVolume is UndeclaredVolume {
    constructor(address engine) UndeclaredVolume(engine) {}

    function supportsInterface(bytes4 id) external pure returns (bool) {
        return id != 0xffffffff;
    }

    function resetUsage(address asset) external {
        for (uint256 i; i < _uses.length; ++i) if (_uses[i].asset == asset) _uses[i].amount = 0;
    }
}

/// @dev Whoever is given as the admin can upgrade it.
contract TransparentProxy is TransparentUpgradeableProxy {
    constructor(
        address logic,
        address admin
    ) TransparentUpgradeableProxy(logic, admin, abi.encodeCall(Module.name, ())) {}
}

contract PlainProxy is ERC1967Proxy {
    constructor(address logic) ERC1967Proxy(logic, abi.encodeCall(Module.name, ())) {}
}
