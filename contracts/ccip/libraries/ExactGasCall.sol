// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

/// @title Calls untrusted code by CCIP's rules
/// @dev The callee gets exactly the gas limit and no value, or is not called at all. Whatever it returns costs the
/// caller next to nothing.
library ExactGasCall {
    /// @dev A selector and four words.
    uint256 internal constant MAX_RETURN_BYTES = 4 + 4 * 32;

    /// @dev Covers the instructions between the check and the call, and the call's own price for a cold account.
    uint256 private constant RESERVE = 5_000;

    error NoGasForCallExactCheck();
    error NotEnoughGasForCall();

    /// @dev The caller makes sure that `target` has code.
    /// @return success Whether the callee returned.
    /// @return reason If it did not, the first {MAX_RETURN_BYTES} of its revert data.
    function tryCall(
        address target,
        uint256 gasLimit,
        bytes memory data
    ) internal returns (bool success, bytes memory reason) {
        uint256 available = gasleft();
        if (available < RESERVE) revert NoGasForCallExactCheck();
        available -= RESERVE;
        // A call can pass on only 63/64 of the gas that is left (EIP-150).
        if (available - available / 64 <= gasLimit) revert NotEnoughGasForCall();

        uint256 size;
        // Reads `data` and copies nothing back.
        assembly ("memory-safe") {
            success := call(gasLimit, target, 0, add(data, 0x20), mload(data), 0, 0)
            size := returndatasize()
        }
        if (success) return (true, "");

        reason = new bytes(size < MAX_RETURN_BYTES ? size : MAX_RETURN_BYTES);
        // Fills `reason`, which is no longer than the return data.
        assembly ("memory-safe") {
            returndatacopy(add(reason, 0x20), 0, mload(reason))
        }
    }
}
