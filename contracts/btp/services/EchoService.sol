// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {BTPService} from "./BTPService.sol";

/// @title Repeats every payload it receives in an event and, if asked to, back to the sender
/// @notice Anyone may send, free of charge, and relays pay for the delivery. Remove it from a BMC where that matters.
/// @dev The payload travels exactly as given, so the kind of a message is marked in its serial number.
contract EchoService is BTPService {
    uint256 private constant WANTS_REPLY = 1 << 61;
    uint256 private constant IS_REPLY = 1 << 62;

    event Received(string fromNetwork, uint256 sn, bytes payload);
    event Replied(string fromNetwork, uint256 sn, bytes payload);
    event Undelivered(string failedAt, uint256 sn, uint256 code, string reason);

    constructor(address bmc_) BTPService(bmc_, "echo") {}

    /// @notice One way: the destination emits {Received}.
    function send(string calldata toNetwork, bytes calldata payload) external returns (uint256 sn) {
        return _start(toNetwork, 0, payload);
    }

    /// @notice There and back: the destination emits {Received}, and then this contract emits {Replied}.
    function ping(string calldata toNetwork, bytes calldata payload) external returns (uint256 sn) {
        return _start(toNetwork, WANTS_REPLY, payload);
    }

    function _onMessage(string calldata fromNetwork, uint256 sn, bytes calldata payload) internal override {
        if (sn & IS_REPLY != 0) {
            emit Replied(fromNetwork, _unmarked(sn), payload);
        } else {
            emit Received(fromNetwork, _unmarked(sn), payload);
            if (sn & WANTS_REPLY != 0) _sendAs(fromNetwork, sn | IS_REPLY, payload);
        }
    }

    function _onError(string calldata failedAt, uint256 sn, uint256 code, string calldata reason) internal override {
        emit Undelivered(failedAt, _unmarked(sn), code, reason);
    }

    function _start(string calldata toNetwork, uint256 mark, bytes calldata payload) private returns (uint256 sn) {
        sn = _nextSn();
        _sendAs(toNetwork, sn | mark, payload);
    }

    function _unmarked(uint256 sn) private pure returns (uint256) {
        return sn & ~(WANTS_REPLY | IS_REPLY);
    }
}
