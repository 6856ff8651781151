// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {Strings} from "@openzeppelin/contracts/utils/Strings.sol";
import {BTS} from "../btp/services/bts/BTS.sol";

/// @dev The token service of the simulated ICON chain, whose accounts begin with `hx` or `cx`.
contract IconBTS is BTS {
    bool public isSendingDisabled;

    error SendingDisabled();

    constructor(
        address bmc_,
        address owner_,
        string memory nativeName,
        uint256 feeNumerator,
        uint256 fixedFee
    ) BTS(bmc_, owner_, nativeName, feeNumerator, fixedFee) {}

    /// @dev Stands for the upgrade to icon-bridge's last build.
    function disableSending() external {
        isSendingDisabled = true;
    }

    /// @dev Every transfer that leaves names its sender here, and none that comes in does.
    function _textOf(address account) internal view override returns (string memory text) {
        require(!isSendingDisabled, SendingDisabled());
        text = Strings.toHexString(account);
        bytes(text)[0] = account.code.length == 0 ? bytes1("h") : bytes1("c");
    }

    function _accountOf(string memory text) internal view override returns (address) {
        bytes memory copy = bytes.concat(bytes(text));
        if (bytes2(copy) != "hx" && bytes2(copy) != "cx") return address(0);
        copy[0] = "0";
        return super._accountOf(string(copy));
    }
}
