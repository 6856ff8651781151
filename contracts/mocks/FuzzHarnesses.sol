// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {Seals} from "../anchoring/Seals.sol";
import {HashClaims} from "../btp/verifiers/icon/HashClaims.sol";
import {IconEvents} from "../btp/verifiers/icon/IconEvents.sol";
import {IconHeaders} from "../btp/verifiers/icon/IconHeaders.sol";
import {IconTrie} from "../btp/verifiers/icon/IconTrie.sol";
import {IconValidators} from "../btp/verifiers/icon/IconValidators.sol";
import {ExtraArgs} from "../ccip/libraries/ExtraArgs.sol";
import {BesuHeader} from "../libraries/BesuHeader.sol";
import {RLPnReader} from "../libraries/RLPnReader.sol";
import {ISha3} from "../libraries/sha3/ISha3.sol";
import {StateProofs} from "../libraries/StateProofs.sol";

/// @dev Tells how a call ends under a cap on gas. A node would not say how much a failed call has used.
contract GasMeter {
    function measure(
        address target,
        bytes memory data,
        uint256 cap
    ) external returns (bool ok, bytes memory result, uint256 used) {
        uint256 before = gasleft();
        (ok, result) = target.call{gas: cap}(data);
        used = before - gasleft();
    }
}

/// @dev Each way of failing that the fuzzer must notice.
contract FaultyParser {
    error Refused();

    function parse(uint256 mode) external pure returns (uint256 value) {
        require(mode != 1, Refused());
        // solhint-disable-next-line reason-string
        require(mode != 2);
        require(mode != 3, "a string");
        assert(mode != 4);
        while (mode == 5) ++value;
    }
}

contract EvmParserHarness {
    function header(bytes memory encoded) external pure returns (BesuHeader.Header memory) {
        return BesuHeader.decode(encoded);
    }

    function signers(bytes memory encoded) external pure returns (address[] memory) {
        BesuHeader.Header memory decoded = BesuHeader.decode(encoded);
        return Seals.checkedSigners(decoded.sealDigest, decoded.seals, decoded.validators);
    }

    function account(
        bytes32 root,
        address owner,
        bytes[] memory proof
    ) external pure returns (StateProofs.Account memory) {
        return StateProofs.account(root, owner, proof);
    }

    function storageAt(bytes32 root, bytes32 slot, bytes[] memory proof) external pure returns (bytes32) {
        return StateProofs.storageAt(StateProofs.Account(true, 0, 0, root, 0), slot, proof);
    }

    function logAt(bytes32 root, uint256 index, bytes[] memory proof) external pure returns (StateProofs.Log memory) {
        return StateProofs.logAt(root, 0, index, proof);
    }

    function logsOf(
        bytes32 root,
        address emitter,
        bytes[] memory proof
    ) external pure returns (StateProofs.Log[] memory) {
        return StateProofs.logsOf(root, 0, emitter, proof);
    }

    function extraArgs(bytes calldata args, uint256 defaultGasLimit) external pure returns (uint256, bool) {
        return ExtraArgs.decode(args, defaultGasLimit);
    }
}

contract IconParserHarness is IconHeaders {
    using HashClaims for HashClaims.Claims;
    using RLPnReader for RLPnReader.Cursor;

    constructor(ISha3 hasher_, bytes memory list) IconValidators(hasher_, list) IconHeaders(0, 0) {}

    function validators(bytes memory list) external returns (bytes20[] memory) {
        _setValidators(list, 0);
        return this.getValidators();
    }

    function checkVotes(
        bytes memory list,
        bytes[] memory keys,
        uint256 height,
        bytes32 blockHash,
        bytes memory votes
    ) external {
        _setValidators(list, 0);
        this.bindKeys(keys);
        _checkVotes(height, blockHash, RLPnReader.open(votes));
    }

    function valueAt(bytes32 root, uint256 index, bytes memory proof) external view returns (bytes memory value) {
        HashClaims.Claims memory claims = HashClaims.create(HASHER);
        RLPnReader.Cursor memory cursor = IconTrie.valueAt(claims, root, index, RLPnReader.open(proof), false);
        require(cursor.fault == RLPnReader.Fault.None, RLPnReader.MalformedRLPn(cursor.fault));
        claims.settle();
        value = new bytes(cursor.end - cursor.offset);
        for (uint256 i = 0; i < value.length; ++i) value[i] = cursor.data[cursor.offset + i];
    }

    /// @dev Stands in for the hasher, and takes any head for that of data which it has finished.
    function abridgedMessageOf(
        bytes memory proof,
        bytes32 emitterHash,
        bytes32 nextHash
    ) external view returns (uint256 seq, bytes32 messageHash) {
        HashClaims.Claims memory claims = HashClaims.create(ISha3(address(this)));
        RLPnReader.Cursor memory log = IconTrie.valueAt(claims, bytes32("root"), 0, RLPnReader.open(proof), true);
        bytes memory message;
        (seq, message) = IconEvents.messageOf(log, emitterHash, nextHash);
        messageHash = keccak256(message);
    }

    function startsWith(bytes32, bytes calldata) external pure returns (bool) {
        return true;
    }

    function header(bytes memory encoded) external pure returns (Header memory) {
        return _parse(encoded);
    }

    function eventsRootOf(bytes memory receipt) external pure returns (bytes32) {
        return IconEvents.eventsRootOf(RLPnReader.open(receipt));
    }

    function messageOf(
        bytes memory log,
        bytes32 emitterHash,
        bytes32 nextHash
    ) external pure returns (uint256 seq, bytes memory message) {
        return IconEvents.messageOf(RLPnReader.open(log), emitterHash, nextHash);
    }
}
