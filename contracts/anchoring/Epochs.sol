// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {Arrays} from "@openzeppelin/contracts/utils/Arrays.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";
import {BesuHeader} from "../libraries/BesuHeader.sol";
import {Seals} from "./Seals.sol";

/// @notice A validator set, trusted for the blocks from `fromBlock` until the next epoch's.
struct Epoch {
    uint64 fromBlock;
    /// The highest block that was accepted under it, or else `fromBlock`.
    uint64 lastBlock;
    /// When it was last known to be in office. It is trusted for one trusting period after that.
    uint64 confirmedAt;
    /// Whether only the admin can change it. A chain that keeps its validators in a contract needs that.
    bool isPinned;
    bytes32 validatorsHash;
    address[] validators;
}

/// @title Whom a tether believes, at which height and until when
/// @dev Invariants, for a list that {appoint} has been called on:
/// 1. It is not empty, and `fromBlock` rises from each epoch to the next.
/// 2. No epoch has a `confirmedAt` in the future, so no header can extend trust by more than one period.
/// 3. A set that is learned from a header is trusted above that header only. So a rival header for that height is
///    judged by the same set as the first one was.
library Epochs {
    using SafeCast for uint256;

    event ValidatorsTrusted(uint256 indexed fromBlock, address[] validators, bool isPinned);

    error InvalidValidatorSet();
    error BeforeFirstEpoch(uint256 blockNumber, uint256 firstBlock);
    error TrustExpired(uint256 expiredAt);
    error ValidatorsPinned();
    error TooFewTrustedSigners(uint256 signers, uint256 required);

    /// @notice Trusts `validators` from `fromBlock` on, as of now, in place of all that was trusted for those blocks.
    function appoint(Epoch[] storage epochs, uint256 fromBlock, address[] memory validators, bool isPinned) internal {
        require(validators.length != 0 && validators.length <= Seals.MAX_VALIDATORS, InvalidValidatorSet());
        // As Besu lists them.
        Arrays.sort(validators);
        for (uint256 i = 0; i < validators.length; ++i) {
            require(validators[i] > (i == 0 ? address(0) : validators[i - 1]), InvalidValidatorSet());
        }
        while (epochs.length != 0 && epochs[epochs.length - 1].fromBlock >= fromBlock) epochs.pop();
        _push(epochs, fromBlock, validators, isPinned, block.timestamp);
    }

    /// @notice Learns from a header that {verify} has passed.
    function advance(Epoch[] storage epochs, BesuHeader.Header memory header) internal {
        Epoch storage epoch = epochs[epochs.length - 1];
        if (header.number < epoch.lastBlock) return;
        epoch.lastBlock = header.number.toUint64();
        uint256 confirmedAt = Math.max(epoch.confirmedAt, Math.min(header.timestamp, block.timestamp));
        if (_namesOtherSet(header, epoch)) _push(epochs, header.number + 1, header.validators, false, confirmedAt);
        else epoch.confirmedAt = confirmedAt.toUint64();
    }

    /// @notice Reverts unless a quorum of the header's validators has sealed it, and those are, or overlap, a trusted set.
    function verify(Epoch[] storage epochs, BesuHeader.Header memory header, uint256 trustingPeriod) internal view {
        Epoch storage epoch = at(epochs, header.number);
        require(header.number >= epoch.fromBlock, BeforeFirstEpoch(header.number, epoch.fromBlock));
        uint256 expiresAt = epoch.confirmedAt + trustingPeriod;
        require(block.timestamp < expiresAt, TrustExpired(expiresAt));

        address[] memory signers = checkedSigners(epoch, header);
        if (!_namesOtherSet(header, epoch)) return;
        require(!epoch.isPinned, ValidatorsPinned());
        uint256 trusted = Seals.countAmong(signers, epoch.validators);
        uint256 required = Seals.overlap(epoch.validators.length);
        require(trusted >= required, TooFewTrustedSigners(trusted, required));
    }

    /// @notice The header's signers, if they are a quorum of its own list, or of the epoch's where it has none.
    function checkedSigners(
        Epoch storage epoch,
        BesuHeader.Header memory header
    ) internal view returns (address[] memory) {
        address[] memory validators = header.validators;
        if (validators.length == 0) validators = epoch.validators;
        return Seals.checkedSigners(header.sealDigest, header.seals, validators);
    }

    /// @notice The epoch of a block. For one before them all, it is the first.
    function at(Epoch[] storage epochs, uint256 blockNumber) internal view returns (Epoch storage) {
        uint256 high = epochs.length - 1;
        // Nearly every block is of the last.
        if (epochs[high].fromBlock <= blockNumber) return epochs[high];
        uint256 low = 0;
        while (high > low + 1) {
            uint256 middle = (low + high) / 2;
            if (epochs[middle].fromBlock <= blockNumber) low = middle;
            else high = middle;
        }
        return epochs[low];
    }

    function _push(
        Epoch[] storage epochs,
        uint256 fromBlock,
        address[] memory validators,
        bool isPinned,
        uint256 confirmedAt
    ) private {
        uint64 from = fromBlock.toUint64();
        epochs.push(Epoch(from, from, confirmedAt.toUint64(), isPinned, _hashOf(validators), validators));
        emit ValidatorsTrusted(fromBlock, validators, isPinned);
    }

    function _namesOtherSet(BesuHeader.Header memory header, Epoch storage epoch) private view returns (bool) {
        return header.validators.length != 0 && _hashOf(header.validators) != epoch.validatorsHash;
    }

    function _hashOf(address[] memory validators) private pure returns (bytes32) {
        return keccak256(abi.encodePacked(validators));
    }
}
