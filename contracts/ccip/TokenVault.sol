// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {AccessControl} from "@openzeppelin/contracts/access/AccessControl.sol";
import {IERC20, SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";

/// @title One end of a bridge: it holds a token, which its admin can move to where the other end needs it
abstract contract TokenVault is AccessControl {
    IERC20 internal immutable TOKEN;

    event Withdrawn(address indexed token, address indexed to, uint256 amount);

    error NotAContract(address account);
    error ZeroAddress();

    constructor(address token_, address admin) {
        if (token_.code.length == 0) revert NotAContract(token_);
        if (admin == address(0)) revert ZeroAddress();
        TOKEN = IERC20(token_);
        _grantRole(DEFAULT_ADMIN_ROLE, admin);
    }

    /// @notice Takes out the bridge's token, or another that was sent here by mistake.
    function withdraw(IERC20 asset, address to, uint256 amount) external onlyRole(DEFAULT_ADMIN_ROLE) {
        if (to == address(0)) revert ZeroAddress();
        emit Withdrawn(address(asset), to, amount);
        SafeERC20.safeTransfer(asset, to, amount);
    }
}
