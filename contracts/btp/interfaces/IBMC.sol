// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// @title A BTP 1.x message center, as its services and relays see it
interface IBMC {
    struct LinkStatus {
        /// The last sequence number received over the link; 0 before the first.
        uint256 rxSeq;
        /// The last sequence number sent over the link; 0 before the first.
        uint256 txSeq;
        /// The peer's latest block that yielded a message.
        uint256 rxHeight;
        /// This chain's block number.
        uint256 currentHeight;
    }

    struct FragmentStatus {
        /// How many fragments the unfinished message has; 0 if there is none.
        uint256 count;
        /// Bit i is set if the fragment whose index has the absolute value i is stored.
        uint256 received;
        /// Decoded bytes stored.
        uint256 size;
        /// XOR of `keccak256(abi.encode(idx, keccak256(msg)))` over the stored fragments. It lets a restarted relay
        /// recognise its own work and go on with it. Nothing on chain relies on it.
        bytes32 digest;
    }

    enum Outcome {
        /// Taken by its service, or by this BMC.
        Delivered,
        /// Sent on towards another BMC.
        Forwarded,
        /// Not delivered; an error message is on its way back.
        Failed,
        /// Not delivered, and BTP sends nothing back: it was an error message, had sn 0, or could not be decoded.
        Dropped
    }

    /// @notice A message for the relay to carry to the BMC `_next`.
    event Message(string _next, uint256 _seq, bytes _msg);

    /// @notice Emitted once for each sequence number that a link receives.
    /// @param messageHash keccak256 of the message, as the `Message` event on the other chain holds it.
    /// @param code 0 on success, 10 if this BMC refused the message, 40 if its service did.
    /// @param reason Text with code 10; the start of the service's revert data with code 40.
    event MessageHandled(
        string indexed prev,
        uint256 indexed seq,
        bytes32 messageHash,
        Outcome outcome,
        uint256 code,
        bytes reason
    );

    /// @notice A service failed to take an error message.
    /// @param _sn Positive, as the service gave it.
    event ErrorOnBTPError(
        string _svc,
        int256 _sn,
        uint256 _code,
        string _errMsg,
        uint256 _svcErrCode,
        string _svcErrMsg
    );

    event FragmentReceived(string indexed prev, address indexed relay, int256 idx);

    /// @notice Sends `_msg` to the service `_svc` on the network `_to`. Only that service's contract here may call.
    /// @param _sn The service's own number for the message, above zero. An error reply quotes it.
    function sendMessage(string calldata _to, string calldata _svc, uint256 _sn, bytes calldata _msg) external;

    /// @notice Verifies a relay message from the link `_prev` and handles the messages in it. Relays of that link only.
    function handleRelayMessage(string calldata _prev, bytes calldata _msg) external;

    /// @notice Takes one piece of a relay message; index 0 joins them and goes on as {handleRelayMessage}.
    /// @param _msg URL-safe base64.
    /// @param _idx For N fragments: `-(N-1), N-2, ..., 1, 0`.
    function handleFragment(string calldata _prev, string calldata _msg, int256 _idx) external;

    function getBmcBtpAddress() external view returns (string memory);

    function getStatus(string calldata _link) external view returns (LinkStatus memory);

    function getFragmentStatus(string calldata _link, address _relay) external view returns (FragmentStatus memory);
}
