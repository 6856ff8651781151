// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

/// @title Calls untrusted code on behalf of an untrusted sender
/// @dev The callee gets exactly the gas it was promised, or the whole transaction reverts. So the sender cannot steer
/// the outcome through the gas limit, even of a callee that catches failures of its own. The callee in turn costs no
/// more than that gas, whatever it returns.
library BoundedCall {
    uint256 internal constant MAX_REASON_BYTES = 256;

    /// @dev Covers the instructions between the check and the call, the call's own price included, many times over.
    uint256 private constant CALL_OVERHEAD = 5_000;

    error InsufficientGas(uint256 available, uint256 required);

    /// @return success False too if `target` has no code.
    /// @return reason The first {MAX_REASON_BYTES} of the revert data.
    function tryCall(
        address target,
        uint256 gasLimit,
        bytes memory data
    ) internal returns (bool success, bytes memory reason) {
        // This also warms the account, which keeps the price of a cold one out of the margin below.
        if (target.code.length == 0) return (false, "");

        // A call can pass on only 63/64 of the gas that is left (EIP-150).
        uint256 required = gasLimit + gasLimit / 63 + CALL_OVERHEAD;
        if (gasleft() < required) revert InsufficientGas(gasleft(), required);

        uint256 size;
        // Reads `data` and copies nothing back.
        assembly ("memory-safe") {
            success := call(gasLimit, target, 0, add(data, 0x20), mload(data), 0, 0)
            size := returndatasize()
        }
        if (success) return (true, "");

        reason = new bytes(size < MAX_REASON_BYTES ? size : MAX_REASON_BYTES);
        // Fills `reason`, which is no longer than the return data.
        assembly ("memory-safe") {
            returndatacopy(add(reason, 0x20), 0, mload(reason))
        }
    }
}
