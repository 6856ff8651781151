// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {IERC3156FlashBorrower, IERC3156FlashLender} from "@openzeppelin/contracts/interfaces/IERC3156FlashLender.sol";
import {IERC20, SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {GovernanceGuard} from "../GovernanceGuard.sol";
import {IPolicyEngine} from "../interfaces/IPolicyEngine.sol";
import {PolicyActions} from "../libraries/PolicyActions.sol";
import {ILendingPool, IMarket} from "./Markets.sol";

/// @title An example of a guarded contract: it pays off debt with a flash loan, and the loan with collateral
/// @notice It shows the cycle alone. A real vault would also open its position.
/// @dev Invariants:
/// 1. {amortize} is the only way into a cycle, and the lender can call back once, for that very loan.
/// 2. The health factor, the liquidity and the spread are read on chain.
/// 3. The operator chooses only the sum, and one of the lenders that the vault was made with. Their fee is capped: a full
///    repayment passes every policy, whatever it has cost.
contract GuardedVault is IERC3156FlashBorrower, GovernanceGuard {
    using SafeERC20 for IERC20;

    uint256 private constant MAX_FEE_BPS = 30;

    address private immutable OPERATOR;
    ILendingPool private immutable POOL;
    IMarket private immutable MARKET;
    IERC20 private immutable COLLATERAL;
    IERC20 private immutable DEBT;

    mapping(address lender => bool) private _lenders;
    /// @dev Of the lender and the loan, from when that is asked for until it arrives.
    bytes32 private _expectedLoan;

    event Amortized(address indexed lender, uint256 amount, uint256 healthBefore, uint256 healthAfter);

    error NotOperator(address caller);
    error UnknownLender(address lender);
    error FeeTooHigh(uint256 fee, uint256 amount);
    error UnexpectedLoan();

    constructor(
        IPolicyEngine engine,
        address operator,
        ILendingPool pool,
        IMarket market,
        IERC20 collateral,
        IERC20 debt,
        address[] memory lenders
    ) GovernanceGuard(engine) {
        (OPERATOR, POOL, MARKET, COLLATERAL, DEBT) = (operator, pool, market, collateral, debt);
        for (uint256 i = 0; i < lenders.length; ++i) _lenders[lenders[i]] = true;
    }

    function amortize(IERC3156FlashLender lender, uint256 amount) external {
        if (msg.sender != OPERATOR) revert NotOperator(msg.sender);
        if (!_lenders[address(lender)]) revert UnknownLender(address(lender));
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
        if (fee * 10_000 > amount * MAX_FEE_BPS) revert FeeTooHigh(fee, amount);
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
