// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {Memory} from "@openzeppelin/contracts/utils/Memory.sol";
import {ReentrancyGuard} from "@openzeppelin/contracts/utils/ReentrancyGuard.sol";
import {BMC5Delivery} from "./BMC5Delivery.sol";
import {IBMC} from "../interfaces/IBMC.sol";
import {BMCCodec, BMCMessage} from "../libraries/BMCCodec.sol";
import {Fragments} from "../libraries/Fragments.sol";
import {FragmentStore, IFragmentErrors} from "./FragmentStore.sol";

/// @title Where messages enter a BMC: from its services, and from relays
/// @dev Invariants:
/// - Each sequence number of a link is handled exactly once and in order, with one {IBMC-MessageHandled}.
/// - Only the contract that is registered under a name sends under that name.
/// - Whatever {sendMessage} accepts, a BMC can handle within 2^24 gas, the cap on one transaction.
/// - A relay's fragments touch no other relay's, and nothing is verified or delivered before the last one.
abstract contract BMC6Entry is BMC5Delivery, IFragmentErrors, ReentrancyGuard {
    struct Limits {
        uint256 maxPayloadBytes;
        uint256 maxFragments;
        uint256 maxFragmentedBytes;
        uint256 maxServiceGas;
        uint256 serviceGasPerByte;
    }

    /// @dev Made with the BMC, and never another. It keeps a buffer for each link and relay, and calls no other contract, so
    /// all that leaves it is the joined message, which the link's verifier judges like one that has come whole.
    FragmentStore private immutable FRAGMENTS = new FragmentStore();

    error NotService(string svc, address caller);
    error InvalidSn(uint256 sn);
    error PayloadTooLarge(uint256 size, uint256 maxSize);
    error NoRoute(string net);

    /// @inheritdoc IBMC
    function sendMessage(string memory _to, string memory _svc, uint256 _sn, bytes memory _msg) external {
        require(_service(_svc).handler == msg.sender, NotService(_svc, msg.sender));
        require(int256(_sn) > 0, InvalidSn(_sn));
        require(_msg.length <= MAX_PAYLOAD_BYTES, PayloadTooLarge(_msg.length, MAX_PAYLOAD_BYTES));
        Route memory route = resolveRoute(_to);
        require(bytes(route.next).length != 0, NoRoute(_to));

        _transmit(route.next, BMCCodec.encode(BMCMessage(getBmcBtpAddress(), route.dst, _svc, int256(_sn), _msg)));
    }

    /// @inheritdoc IBMC
    function handleRelayMessage(string memory _prev, bytes memory _msg) external nonReentrant {
        _receive(_prev, _relayedLink(_prev), _msg);
    }

    /// @inheritdoc IBMC
    function handleFragment(string memory _prev, string calldata _msg, int256 _idx) external nonReentrant {
        Link storage link = _relayedLink(_prev);

        emit FragmentReceived(_prev, msg.sender, _idx);

        if (_idx == 0) _receive(_prev, link, FRAGMENTS.join(_prev, msg.sender, bytes(_msg)));
        else FRAGMENTS.add(_prev, msg.sender, bytes(_msg), _idx);
    }

    /// @inheritdoc IBMC
    function getFragmentStatus(string memory _link, address _relay) external view returns (FragmentStatus memory) {
        return FRAGMENTS.status(_link, _relay);
    }

    function getLimits() external pure returns (Limits memory) {
        return
            Limits(MAX_PAYLOAD_BYTES, Fragments.MAX_COUNT, Fragments.MAX_BYTES, MAX_SERVICE_GAS, SERVICE_GAS_PER_BYTE);
    }

    function _receive(string memory prev, Link storage link, bytes memory relayMessage) private {
        Inlet memory inlet = Inlet(prev, link.network);
        uint128 seq = link.rxSeq;
        bytes[] memory messages = _verifier(inlet.network).handleRelayMessage(
            getBmcBtpAddress(),
            prev,
            seq,
            relayMessage
        );
        // An array in memory is far shorter than 2^128.
        link.rxSeq = seq + uint128(messages.length);

        // Nothing that `_handle` allocates outlives it. Reusing its memory keeps a batch's cost linear.
        Memory.Pointer free = Memory.getFreeMemoryPointer();
        for (uint256 i = 0; i < messages.length; ++i) {
            _handle(inlet, ++seq, messages[i]);
            Memory.unsafeSetFreeMemoryPointer(free);
        }
    }
}
