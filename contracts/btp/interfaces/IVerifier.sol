// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// @title Decides which messages another network has really sent (a BMV, in BTP's terms)
interface IVerifier {
    /// @notice Returns the messages `_seq + 1`, `_seq + 2`, ... that `_prev` sent to `_bmc`, as far as `_msg` shows.
    /// @dev Must revert on a gap, never return a message twice, and let no one but its BMC change its state.
    /// @param _seq The last sequence number that the BMC has received.
    function handleRelayMessage(
        string calldata _bmc,
        string calldata _prev,
        uint256 _seq,
        bytes calldata _msg
    ) external returns (bytes[] memory messages);

    /// @return height The latest source block that the verifier knows.
    /// @return offset The source block at which it started.
    /// @return lastHeight The latest source block that yielded a message.
    function getStatus() external view returns (uint256 height, uint256 offset, uint256 lastHeight);
}
