// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// @title What the example vault needs of a lending pool, with one asset as collateral and one as debt
interface ILendingPool {
    /// @notice Takes the amount, which the caller has approved, off the caller's debt.
    function repay(uint256 amount) external;

    function withdraw(uint256 amount) external;

    /// @notice 1e18 is 1, and with no debt it is 2^256 - 1.
    function healthFactor(address account) external view returns (uint256);
}

/// @title And of a market that buys the collateral for the asset of the debt
interface IMarket {
    /// @notice Takes the amount, which the caller has approved.
    function sell(uint256 amount) external;

    /// @return cost The collateral that buys `proceeds`.
    /// @return liquidity In collateral.
    /// @return spreadBps Against a price that no trade of this transaction can move.
    function quote(uint256 proceeds) external view returns (uint256 cost, uint256 liquidity, uint256 spreadBps);
}
