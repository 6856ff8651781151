// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {BMCMessage} from "../btp/libraries/BMCCodec.sol";
import {NamedBMC} from "./NamedBMC.sol";

/// @dev The BMC of the simulated ICON chain. It addresses and refuses messages as icon-bridge's Java one does.
contract IconBMC is NamedBMC {
    uint256 private constant UNKNOWN = 0;
    uint256 private constant NO_SUCH_SERVICE = 16;
    uint256 private constant UNREACHABLE = 21;
    /// @dev Stands for {UNKNOWN} until the error is sent, since zero means success to the base.
    uint256 private constant OUT_OF_CALLS = 1;

    bool private _isOutOfCalls;

    constructor(string memory btpAddress, address owner) NamedBMC(btpAddress, owner) {}

    /// @dev The simulator counts an ICON transaction's calls, which it runs as several transactions here.
    function setOutOfCalls(bool isOutOfCalls) external {
        _isOutOfCalls = isOutOfCalls;
    }

    /// @dev What a service sends is addressed to the next BMC, wherever it was meant to go.
    function resolveRoute(string memory _net) public view override returns (Route memory route) {
        route = super.resolveRoute(_net);
        route.dst = route.next;
    }

    function _call(
        Service memory service,
        bytes memory data,
        uint256 payloadSize
    ) internal override returns (uint256 code, bytes memory reason) {
        if (_isOutOfCalls) return (OUT_OF_CALLS, "TooManyExternalCalls");
        return super._call(service, data, payloadSize);
    }

    function _replyWithError(
        string memory prev,
        BMCMessage memory failed,
        uint256 code,
        bytes memory reason
    ) internal override {
        bytes32 cause = keccak256(reason);
        if (code == OUT_OF_CALLS) code = UNKNOWN;
        else if (cause == keccak256("unknown service")) (code, reason) = (NO_SUCH_SERVICE, "NotExistsBSH");
        else if (cause == keccak256("no route")) (code, reason) = (UNREACHABLE, "Unreachable");
        super._replyWithError(prev, failed, code, reason);
    }

    /// @dev Any link may speak for any network.
    function _maySpeakFor(string memory, string memory) internal pure override returns (bool) {
        return true;
    }
}
