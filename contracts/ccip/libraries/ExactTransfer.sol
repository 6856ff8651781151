// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {IERC20, SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";

/// @title Takes tokens in, refusing any that arrive short
/// @dev What a message promises on one chain must be what was locked on the other, also with a token that takes a fee.
/// The caller must not be re-entered meanwhile.
library ExactTransfer {
    error InexactTransfer(address token, uint256 sent, uint256 arrived);

    function pull(IERC20 token, address from, address to, uint256 amount) internal {
        uint256 before = token.balanceOf(to);
        SafeERC20.safeTransferFrom(token, from, to, amount);
        uint256 arrived = token.balanceOf(to) - before;
        if (arrived != amount) revert InexactTransfer(address(token), amount, arrived);
    }
}
