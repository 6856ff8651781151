// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {ERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";
import {ERC20Burnable} from "@openzeppelin/contracts/token/ERC20/extensions/ERC20Burnable.sol";

interface IERC677Receiver {
    function onTokenTransfer(address sender, uint256 amount, bytes calldata data) external;
}

/// @title An ERC-677 token that anyone can mint: a devnet's LINK and CCIP-BnM, and the twins of users' tokens
contract DevnetToken is ERC20Burnable {
    uint8 private immutable DECIMALS;

    constructor(string memory name_, string memory symbol_, uint8 decimals_) ERC20(name_, symbol_) {
        DECIMALS = decimals_;
    }

    function mint(address to, uint256 amount) external {
        _mint(to, amount);
    }

    /// @notice Mints one whole token.
    function drip(address to) external {
        _mint(to, 10 ** DECIMALS);
    }

    /// @dev ERC-677's second `Transfer` event is left out: libraries would find the name ambiguous.
    function transferAndCall(address to, uint256 amount, bytes calldata data) external returns (bool) {
        _transfer(msg.sender, to, amount);
        if (to.code.length > 0) IERC677Receiver(to).onTokenTransfer(msg.sender, amount, data);
        return true;
    }

    function decimals() public view override returns (uint8) {
        return DECIMALS;
    }
}
