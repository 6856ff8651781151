// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {IERC3156FlashBorrower, IERC3156FlashLender} from "@openzeppelin/contracts/interfaces/IERC3156FlashLender.sol";
import {IERC20, SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {GovernanceGuard} from "../GovernanceGuard.sol";
import {IPolicyEngine} from "../interfaces/IPolicyEngine.sol";
import {PolicyActions} from "../libraries/PolicyActions.sol";
import {ILendingPool, IMarket} from "./Markets.sol";

/// @title An example of a guarded contract: it pays off debt with a flash loan, and the loan with collateral
/// @notice It shows the cycle alone. A real vault would also open its position, and list the lenders that it accepts.
/// @dev Invariants:
/// 1. {amortize} is the only way into a cycle, and the lender can call back once, for that very loan.
/// 2. The health factor, the liquidity and the spread are read on chain. The operator chooses only the lender and the sum.
contract GuardedVault is IERC3156FlashBorrower, GovernanceGuard {
    using SafeERC20 for IERC20;

    address private immutable OPERATOR;
    ILendingPool private immutable POOL;
    IMarket private immutable MARKET;
    IERC20 private immutable COLLATERAL;
    IERC20 private immutable DEBT;

    /// @dev Of the lender and the loan, from when that is asked for until it arrives.
    bytes32 private _expectedLoan;

    event Amortized(address indexed lender, uint256 amount, uint256 healthBefore, uint256 healthAfter);

    error NotOperator(address caller);
    error UnexpectedLoan();

    constructor(
        IPolicyEngine engine,
        address operator,
        ILendingPool pool,
        IMarket market,
        IERC20 collateral,
        IERC20 debt
    ) GovernanceGuard(engine) {
        (OPERATOR, POOL, MARKET, COLLATERAL, DEBT) = (operator, pool, market, collateral, debt);
    }

    function amortize(IERC3156FlashLender lender, uint256 amount) external {
        if (msg.sender != OPERATOR) revert NotOperator(msg.sender);
        uint256 healthBefore = POOL.healthFactor(address(this));
        _guard(Phase.Before, PolicyActions.FLASH_LOAN, abi.encode(DEBT, amount, lender));

        _expectedLoan = keccak256(abi.encode(lender, DEBT, amount));
        lender.flashLoan(this, address(DEBT), amount, "");
        if (_expectedLoan != 0) revert UnexpectedLoan();

        uint256 healthAfter = POOL.healthFactor(address(this));
        _guard(Phase.After, PolicyActions.HEALTH_CHANGE, abi.encode(healthBefore, healthAfter));
        emit Amortized(address(lender), amount, healthBefore, healthAfter);
    }

    /// @inheritdoc IERC3156FlashBorrower
    function onFlashLoan(
        address,
        address token,
        uint256 amount,
        uint256 fee,
        bytes calldata
    ) external returns (bytes32) {
        if (keccak256(abi.encode(msg.sender, token, amount)) != _expectedLoan) revert UnexpectedLoan();
        delete _expectedLoan;

        DEBT.forceApprove(address(POOL), amount);
        POOL.repay(amount);
        _raise(amount + fee);
        DEBT.forceApprove(msg.sender, amount + fee);
        return keccak256("ERC3156FlashBorrower.onFlashLoan");
    }

    function _raise(uint256 proceeds) private {
        (uint256 cost, uint256 liquidity, uint256 spreadBps) = MARKET.quote(proceeds);
        _guard(Phase.During, PolicyActions.SWAP, abi.encode(COLLATERAL, cost, liquidity, spreadBps));
        POOL.withdraw(cost);
        COLLATERAL.forceApprove(address(MARKET), cost);
        MARKET.sell(cost);
    }
}
