// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {Ownable} from "@openzeppelin/contracts/access/Ownable.sol";
import {TimelockController} from "@openzeppelin/contracts/governance/TimelockController.sol";
import {IERC3156FlashBorrower} from "@openzeppelin/contracts/interfaces/IERC3156FlashBorrower.sol";
import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {GuardedVault} from "../policy/examples/GuardedVault.sol";
import {ILendingPool, IMarket} from "../policy/examples/Markets.sol";
import {GovernanceGuard} from "../policy/GovernanceGuard.sol";
import {PolicyActions} from "../policy/libraries/PolicyActions.sol";
import {IPolicyEngine} from "../policy/interfaces/IPolicyEngine.sol";
import {IPolicyModule, PolicyDecision} from "../policy/interfaces/IPolicyModule.sol";

/// @dev A module with nothing but the four functions of the interface.
contract PlainPolicy is IPolicyModule, Ownable(msg.sender) {
    bool private _enabled = true;

    function setEnabled(bool enabled) external onlyOwner {
        _enabled = enabled;
    }

    function evaluate(bytes32, bytes memory) external pure returns (PolicyDecision memory) {
        return PolicyDecision({allowed: true, reason: ""});
    }

    function isEnabled() external view returns (bool) {
        return _enabled;
    }

    function name() external pure returns (string memory) {
        return "MyPolicy";
    }
}

contract Timelock is TimelockController {
    constructor(
        uint256 delay,
        address[] memory proposers,
        address admin
    ) TimelockController(delay, proposers, new address[](1), admin) {}
}

/// @dev The two assets are worth the same, and 80% of the collateral counts.
contract MockLendingPool is ILendingPool {
    IERC20 private immutable COLLATERAL;
    IERC20 private immutable DEBT;
    mapping(address account => uint256) public collateralOf;
    mapping(address account => uint256) public debtOf;

    constructor(IERC20 collateral, IERC20 debt) {
        (COLLATERAL, DEBT) = (collateral, debt);
    }

    function setPosition(address account, uint256 collateral, uint256 debt) external {
        (collateralOf[account], debtOf[account]) = (collateral, debt);
    }

    function repay(uint256 amount) external {
        debtOf[msg.sender] -= amount;
        DEBT.transferFrom(msg.sender, address(this), amount);
    }

    function withdraw(uint256 amount) external {
        collateralOf[msg.sender] -= amount;
        COLLATERAL.transfer(msg.sender, amount);
    }

    function healthFactor(address account) external view returns (uint256) {
        return debtOf[account] == 0 ? type(uint256).max : (collateralOf[account] * 0.8e18) / debtOf[account];
    }
}

contract MockMarket is IMarket {
    IERC20 private immutable COLLATERAL;
    IERC20 private immutable DEBT;
    uint256 private _spreadBps;

    constructor(IERC20 collateral, IERC20 debt) {
        (COLLATERAL, DEBT) = (collateral, debt);
    }

    function setSpread(uint256 bps) external {
        _spreadBps = bps;
    }

    function sell(uint256 amount) external {
        COLLATERAL.transferFrom(msg.sender, address(this), amount);
        DEBT.transfer(msg.sender, (amount * 10_000) / (10_000 + _spreadBps));
    }

    function quote(uint256 proceeds) external view returns (uint256, uint256, uint256) {
        return ((proceeds * (10_000 + _spreadBps) + 9999) / 10_000, DEBT.balanceOf(address(this)), _spreadBps);
    }
}

contract MockFlashLender {
    /// How often it calls back.
    uint256 private _calls = 1;

    uint256 private _fee;

    function setFee(uint256 fee) external {
        _fee = fee;
    }

    function setCalls(uint256 calls) external {
        _calls = calls;
    }

    function flashLoan(
        IERC3156FlashBorrower borrower,
        address token,
        uint256 amount,
        bytes calldata data
    ) external returns (bool) {
        for (uint256 i = 0; i < _calls; ++i) {
            IERC20(token).transfer(address(borrower), amount);
            borrower.onFlashLoan(msg.sender, token, amount, _fee, data);
            IERC20(token).transferFrom(address(borrower), address(this), amount + _fee);
        }
        return true;
    }
}

/// @dev One action, with and without its guard, to measure the difference.
contract GuardedCounter is GovernanceGuard {
    uint256 private _count = 1;

    constructor(IPolicyEngine engine) GovernanceGuard(engine) {}

    function guarded(address asset, uint256 amount, address provider) external {
        _guard(Phase.Before, PolicyActions.FLASH_LOAN, abi.encode(asset, amount, provider));
        ++_count;
    }

    function unguarded(address, uint256, address) external {
        ++_count;
    }
}

/// @dev The same cycle without its guard, to measure against.
contract UnguardedVault is GuardedVault {
    constructor(
        IPolicyEngine engine,
        address operator,
        ILendingPool pool,
        IMarket market,
        IERC20 collateral,
        IERC20 debt,
        address[] memory lenders
    ) GuardedVault(engine, operator, pool, market, collateral, debt, lenders) {}

    function _guard(Phase, bytes32, bytes memory) internal override {}
}
