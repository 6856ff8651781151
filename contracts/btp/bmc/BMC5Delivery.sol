// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {Bytes} from "@openzeppelin/contracts/utils/Bytes.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {Strings} from "@openzeppelin/contracts/utils/Strings.sol";
import {BoundedCall} from "../../libraries/BoundedCall.sol";
import {BMC4Routes} from "./BMC4Routes.sol";
import {IBTPService} from "../interfaces/IBTPService.sol";
import {BMCCodec, BMCMessage, InternalMessage, InternalType} from "../libraries/BMCCodec.sol";
import {BTPAddress} from "../libraries/BTPAddress.sol";

/// @title What a BMC does with one verified message
/// @dev Invariants:
/// - Whatever the message holds and whatever its service does, {_handle} reverts only for lack of gas, and the gas
///   that it needs is bounded. So no message that a transaction can bring jams a link. Where the other chain allows
///   larger ones, the verifier must hand over a stand-in that is refused in its place.
/// - The outcome does not depend on how much gas the relay gave.
/// - A well-formed message with a positive sn that fails causes exactly one error message. No other causes any.
abstract contract BMC5Delivery is BMC4Routes {
    /// @dev The link that a message came in on.
    struct Inlet {
        string link;
        string network;
    }

    uint256 internal constant MAX_PAYLOAD_BYTES = BMCCodec.MAX_PAYLOAD_BYTES;

    /// @dev Enough for a service to log a payload and to send it on.
    uint256 internal constant SERVICE_GAS_PER_BYTE = 32;

    // The first codes of the ranges that BTP gives to BMCs and to services.
    uint256 private constant OK = 0;
    uint256 private constant BMC_ERROR = 10;
    uint256 private constant SERVICE_ERROR = 40;

    function _handle(Inlet memory inlet, uint256 seq, bytes memory encoded) internal {
        (bool decoded, BMCMessage memory message) = BMCCodec.tryDecode(encoded);
        Outcome outcome = Outcome.Dropped;
        (uint256 code, bytes memory reason) = (BMC_ERROR, "malformed message");

        // An error message repeats `src` and `svc`, and a stand-in all three, so they are bounded before any answer.
        if (
            decoded &&
            bytes(message.src).length <= BTPAddress.MAX_LENGTH &&
            bytes(message.dst).length <= BTPAddress.MAX_LENGTH &&
            bytes(message.svc).length <= MAX_NAME_BYTES
        ) {
            bool arrived = keccak256(bytes(message.dst)) == ADDRESS_HASH;
            (code, reason) = _dispatch(inlet, message, encoded, arrived);
            if (code == OK) {
                outcome = arrived ? Outcome.Delivered : Outcome.Forwarded;
            } else if (message.sn > 0) {
                outcome = Outcome.Failed;
                _replyWithError(inlet.link, message, code, reason);
            }
        }
        emit MessageHandled(inlet.link, seq, keccak256(encoded), outcome, code, reason);
    }

    function _dispatch(
        Inlet memory inlet,
        BMCMessage memory message,
        bytes memory encoded,
        bool arrived
    ) private returns (uint256 code, bytes memory reason) {
        // The second test catches surplus fields, which a forwarded message would carry along.
        if (message.payload.length > MAX_PAYLOAD_BYTES || encoded.length > BMCCodec.MAX_MESSAGE_BYTES) {
            return (BMC_ERROR, "message too large");
        }

        bool fromPeer = _same(message.src, inlet.link);
        string memory fromNetwork = fromPeer ? inlet.network : BTPAddress.tryNetworkOf(message.src);
        if (!fromPeer && (bytes(fromNetwork).length == 0 || !_maySpeakFor(inlet.link, fromNetwork))) {
            return (BMC_ERROR, "source not trusted on this link");
        }

        if (!arrived) return _forward(inlet.link, message.dst, encoded);
        if (message.sn >= 0 && _isInternal(message.svc)) {
            if (!fromPeer) return (BMC_ERROR, "source not trusted on this link");
            return _handleInternal(inlet.link, message.payload);
        }

        Service memory service = _service(message.svc);
        if (service.handler == address(0)) return (BMC_ERROR, "unknown service");
        if (message.sn < 0) return _deliverError(service, message);
        return
            _call(
                service,
                abi.encodeCall(
                    IBTPService.handleBTPMessage,
                    (fromNetwork, message.svc, uint256(message.sn), message.payload)
                ),
                message.payload.length
            );
    }

    function _forward(
        string memory prev,
        string memory dst,
        bytes memory encoded
    ) private returns (uint256 code, bytes memory reason) {
        string memory next = resolveRoute(BTPAddress.tryNetworkOf(dst)).next;
        // Sent back where it came from, a message would bounce between two BMCs for as long as relays pay.
        if (bytes(next).length == 0 || _same(next, prev)) return (BMC_ERROR, "no route");
        _transmit(next, encoded);
        return (OK, "");
    }

    function _handleInternal(
        string memory prev,
        bytes memory payload
    ) private returns (uint256 code, bytes memory reason) {
        (bool decoded, InternalMessage memory message) = BMCCodec.tryDecodeInternal(payload);
        if (!decoded) return (BMC_ERROR, "malformed message");

        if (message.kind == InternalType.Init) {
            _forgetAll(prev);
            for (uint256 i = 0; i < message.names.length; ++i) _learn(prev, message.names[i]);
        } else if (message.kind == InternalType.Link) {
            _learn(prev, message.subject);
        } else if (message.kind == InternalType.Unlink) {
            _forget(prev, message.subject);
        } else if (message.kind == InternalType.FeeGathering) {
            if (bytes(message.subject).length > BTPAddress.MAX_LENGTH) return (BMC_ERROR, "malformed message");
            _gatherFees(message.subject, message.names);
        }
        return (OK, "");
    }

    /// @dev BTP ignores failures here. The services share the gas of one, so that all together fit a transaction.
    function _gatherFees(string memory aggregator, string[] memory names) private {
        for (uint256 i = 0; i < names.length; ++i) {
            Service storage service = _service(names[i]);
            BoundedCall.tryCall(
                service.handler,
                Math.min(service.gasLimit, MAX_SERVICE_GAS / names.length),
                abi.encodeCall(IBTPService.handleFeeGathering, (aggregator, names[i]))
            );
        }
    }

    function _deliverError(
        Service memory service,
        BMCMessage memory message
    ) private returns (uint256 code, bytes memory reason) {
        (bool decoded, uint256 errorCode, string memory text) = BMCCodec.tryDecodeError(message.payload);
        if (!decoded) return (BMC_ERROR, "malformed message");

        // Two's complement negation, which holds for the lowest int256 too.
        uint256 sn = uint256(~message.sn) + 1;
        (code, reason) = _call(
            service,
            abi.encodeCall(IBTPService.handleBTPError, (message.src, message.svc, sn, errorCode, text)),
            message.payload.length
        );
        if (code != OK) emit ErrorOnBTPError(message.svc, int256(sn), errorCode, text, code, _describe(reason));
    }

    function _call(
        Service memory service,
        bytes memory data,
        uint256 payloadSize
    ) internal virtual returns (uint256 code, bytes memory reason) {
        bool success;
        (success, reason) = BoundedCall.tryCall(
            service.handler,
            service.gasLimit + SERVICE_GAS_PER_BYTE * payloadSize,
            data
        );
        code = success ? OK : SERVICE_ERROR;
    }

    function _replyWithError(
        string memory prev,
        BMCMessage memory failed,
        uint256 code,
        bytes memory reason
    ) internal virtual {
        bytes memory payload = BMCCodec.encodeError(code, code == SERVICE_ERROR ? _describe(reason) : string(reason));
        _transmit(prev, BMCCodec.encode(BMCMessage(getBmcBtpAddress(), failed.src, failed.svc, -failed.sn, payload)));
    }

    /// @dev BTP's errors are text: the string of a `revert("...")`, or any other revert data in hex.
    function _describe(bytes memory revertData) private pure returns (string memory) {
        if (revertData.length < 68 || bytes4(revertData) != bytes4(keccak256("Error(string)"))) {
            return Strings.toHexString(revertData);
        }
        uint256 length = uint256(bytes32(Bytes.slice(revertData, 36, 68)));
        uint256 end = 68 + Math.min(length, revertData.length);
        if (end > revertData.length) {
            // The text was cut, perhaps inside a character. Its last one goes, with any bytes that continue it.
            end = revertData.length - 1;
            while (end > 68 && revertData[end] & 0xc0 == 0x80) --end;
        }
        return string(Bytes.slice(revertData, 68, end));
    }
}
