// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {IERC20, SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";

/// @title Moves tokens, refusing any that arrive short
/// @dev What is locked on one chain, promised in a message and received on the other must be one amount, also with a
/// token that takes a fee. The caller must see to it that nothing else is paid to the recipient meanwhile.
library ExactTransfer {
    error InexactTransfer(address token, uint256 sent, uint256 arrived);

    function pull(IERC20 token, address from, address to, uint256 amount) internal {
        uint256 before = token.balanceOf(to);
        SafeERC20.safeTransferFrom(token, from, to, amount);
        _checkArrival(token, to, before, amount);
    }

    function push(IERC20 token, address to, uint256 amount) internal {
        uint256 before = token.balanceOf(to);
        SafeERC20.safeTransfer(token, to, amount);
        _checkArrival(token, to, before, amount);
    }

    function _checkArrival(IERC20 token, address to, uint256 before, uint256 amount) private view {
        uint256 arrived = token.balanceOf(to) - before;
        if (arrived != amount) revert InexactTransfer(address(token), amount, arrived);
    }
}
