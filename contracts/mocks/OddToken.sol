// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {ERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";
import {Address} from "@openzeppelin/contracts/utils/Address.sol";

/// @dev An ordinary token, until it is given one of the quirks that real tokens have.
contract OddToken is ERC20 {
    enum Quirk {
        None,
        TakeOnePercent,
        ReturnNothing,
        ReturnFalse,
        Freeze,
        BurnGas,
        ChargeSender
    }

    Quirk private _quirk;
    address private _hookTarget;
    bytes private _hookData;

    error Frozen();

    constructor() ERC20("Odd", "ODD") {}

    function mint(address to, uint256 amount) external {
        _mint(to, amount);
    }

    function setQuirk(Quirk quirk) external {
        _quirk = quirk;
    }

    /// @dev The next transfer first makes this call, and fails if it does.
    function setHook(address target, bytes calldata data) external {
        (_hookTarget, _hookData) = (target, data);
    }

    function transfer(address to, uint256 amount) public override returns (bool) {
        return _move(msg.sender, to, amount);
    }

    function transferFrom(address from, address to, uint256 amount) public override returns (bool) {
        _spendAllowance(from, msg.sender, amount);
        return _move(from, to, amount);
    }

    function _move(address from, address to, uint256 amount) private returns (bool) {
        address target = _hookTarget;
        if (target != address(0)) {
            delete _hookTarget;
            Address.functionCall(target, _hookData);
        }
        Quirk quirk = _quirk;
        if (quirk == Quirk.ReturnFalse) return false;
        if (quirk == Quirk.Freeze) revert Frozen();
        if (quirk == Quirk.BurnGas) {
            assembly {
                invalid()
            }
        }
        _transfer(from, to, amount);
        if (quirk == Quirk.TakeOnePercent) _burn(to, amount / 100);
        if (quirk == Quirk.ChargeSender) _burn(from, amount / 100);
        if (quirk == Quirk.ReturnNothing) {
            assembly {
                return(0, 0)
            }
        }
        return true;
    }
}
