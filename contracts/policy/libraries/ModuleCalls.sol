// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Bytes} from "@openzeppelin/contracts/utils/Bytes.sol";
import {IPolicyModule} from "../interfaces/IPolicyModule.sol";

/// @title Asks a module that may do anything
/// @dev `try` would not do: it lets a missing contract and a malformed answer revert the caller. Nothing here reverts,
/// whatever the module does, and no call costs much more than {GAS_LIMIT}.
library ModuleCalls {
    enum Answer {
        Allowed,
        Denied,
        Disabled,
        Reverted,
        Malformed
    }

    uint256 internal constant GAS_LIMIT = 400_000;
    uint256 private constant MAX_NAME_BYTES = 64;
    uint256 private constant MAX_REASON_BYTES = 256;

    /// @dev The offset of the struct, `allowed`, and the offset and the length of `reason`.
    uint256 private constant DECISION_HEAD_BYTES = 4 * 32;

    /// @param request The call data of `evaluate`.
    /// @return answer `Malformed` also if the module has no code.
    /// @return reason The module's own, with `Denied`.
    function ask(address module, bytes memory request) internal view returns (Answer answer, string memory reason) {
        (bool success, uint256 size, bytes memory reply) = _read(
            module,
            abi.encodeCall(IPolicyModule.isEnabled, ()),
            32
        );
        if (!success) return (Answer.Reverted, reason);
        if (size < 32 || _word(reply, 0) > 1) return (Answer.Malformed, reason);
        if (_word(reply, 0) == 0) return (Answer.Disabled, reason);

        (success, size, reply) = _read(module, request, DECISION_HEAD_BYTES + MAX_REASON_BYTES);
        if (!success) return (Answer.Reverted, reason);
        if (size < DECISION_HEAD_BYTES) return (Answer.Malformed, reason);
        uint256 allowed = _word(reply, 1);
        uint256 length = _word(reply, 3);
        if (_word(reply, 0) != 32 || allowed > 1 || _word(reply, 2) != 64 || length > size - DECISION_HEAD_BYTES)
            return (Answer.Malformed, reason);
        if (allowed == 1) return (Answer.Allowed, reason);
        return (Answer.Denied, string(Bytes.slice(reply, DECISION_HEAD_BYTES, DECISION_HEAD_BYTES + length)));
    }

    /// @return name Empty unless the module gives one of at most 64 bytes.
    function nameOf(address module) internal view returns (string memory name) {
        (bool success, uint256 size, bytes memory reply) = _read(
            module,
            abi.encodeCall(IPolicyModule.name, ()),
            64 + MAX_NAME_BYTES
        );
        if (!success || size < 64 || _word(reply, 0) != 32 || _word(reply, 1) > reply.length - 64) return name;
        return string(Bytes.slice(reply, 64, 64 + _word(reply, 1)));
    }

    /// @dev The module has just answered, so it has code.
    function tell(address module, bytes memory request) internal returns (bool success) {
        // Reads `request` and copies nothing back.
        assembly ("memory-safe") {
            success := call(GAS_LIMIT, module, 0, add(request, 0x20), mload(request), 0, 0)
        }
    }

    /// @return success Whether the call returned.
    /// @return size Of all that it returned.
    /// @return reply At most `maxBytes` of that.
    function _read(
        address module,
        bytes memory request,
        uint256 maxBytes
    ) private view returns (bool success, uint256 size, bytes memory reply) {
        // Allocates whole words for `reply`, which is no longer than the return data.
        assembly ("memory-safe") {
            success := staticcall(GAS_LIMIT, module, add(request, 0x20), mload(request), 0, 0)
            size := returndatasize()
            let length := xor(size, mul(xor(size, maxBytes), lt(maxBytes, size)))
            reply := mload(0x40)
            mstore(0x40, add(reply, and(add(length, 0x3f), not(0x1f))))
            mstore(reply, length)
            returndatacopy(add(reply, 0x20), 0, length)
        }
    }

    function _word(bytes memory data, uint256 index) private pure returns (uint256 word) {
        // Only reads. Each caller has checked the length.
        assembly ("memory-safe") {
            word := mload(add(data, shl(5, add(index, 1))))
        }
    }
}
