// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {ERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";

/// @title Stands for a coin that a token service holds on another chain
contract WrappedCoin is ERC20 {
    address private immutable MINTER;
    uint8 private immutable DECIMALS;

    error CallerNotMinter(address caller);

    constructor(string memory name_, string memory symbol_, uint8 decimals_, address minter) ERC20(name_, symbol_) {
        (DECIMALS, MINTER) = (decimals_, minter);
    }

    function mint(address to, uint256 amount) external {
        require(msg.sender == MINTER, CallerNotMinter(msg.sender));
        _mint(to, amount);
    }

    /// @notice Of the minter's own balance.
    function burn(uint256 amount) external {
        require(msg.sender == MINTER, CallerNotMinter(msg.sender));
        _burn(MINTER, amount);
    }

    function decimals() public view override returns (uint8) {
        return DECIMALS;
    }
}
