// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Arrays} from "@openzeppelin/contracts/utils/Arrays.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";
import {BesuHeader} from "../libraries/BesuHeader.sol";
import {Seals} from "./Seals.sol";

/// @notice A validator set, trusted for the blocks from `fromBlock` until the next epoch's.
struct Epoch {
    uint64 fromBlock;
    /// The highest of those blocks that the set is known to have sealed, or else one of them.
    uint64 lastBlock;
    /// When it was last known to be in office. It is trusted for one trusting period after that.
    uint64 confirmedAt;
    /// When a later set was first known to be in office. No block that is sealed after that confirms this one.
    uint48 succeededAt;
    /// Whether only the admin can change it. A chain that keeps its validators in a contract needs that.
    bool isPinned;
    bytes32 validatorsHash;
}

/// @title Whom a tether believes, at which height and until when
/// @dev Invariants, for a timeline that {appoint} has been called on:
/// 1. It is not empty, and each epoch's `fromBlock` and `lastBlock` are below the next one's `fromBlock`.
/// 2. A `confirmedAt` is the time at which the admin named that very set or last renewed the timeline, or no later than a
///    block which the set has sealed. None is in the future, so no header can extend trust by more than one period.
/// 3. A set that is learned from headers is trusted only above the lowest of them, so it never judges that one's rival.
/// 4. Only the last epoch has no `succeededAt`. No header raises a `confirmedAt` above it, and an epoch that is split off
///    inherits it. So retired validators cannot extend their trust by sealing, neither as they were nor as another set.
/// 5. No header makes the last epoch expire earlier than one period after the admin's last renewal.
library Epochs {
    using SafeCast for uint256;

    struct Timeline {
        Epoch[] epochs;
        uint64 renewedAt;
        mapping(bytes32 validatorsHash => address[]) sets;
    }

    uint48 private constant NEVER = type(uint48).max;

    event ValidatorsTrusted(uint256 indexed fromBlock, address[] validators, bool isPinned);

    error InvalidValidatorSet();
    error BeforeFirstEpoch(uint256 blockNumber, uint256 firstBlock);
    error TrustExpired(uint256 expiredAt);
    error ValidatorsPinned();
    error TooFewTrustedSigners(uint256 signers, uint256 required);

    /// @notice Trusts `validators` from `fromBlock` on, as of now, in place of all that was trusted for those blocks.
    function appoint(Timeline storage self, uint256 fromBlock, address[] memory validators, bool isPinned) internal {
        if (validators.length == 0 || validators.length > Seals.MAX_VALIDATORS) revert InvalidValidatorSet();
        // As Besu lists them.
        Arrays.sort(validators);
        for (uint256 i = 0; i < validators.length; ++i) {
            if (validators[i] <= (i == 0 ? address(0) : validators[i - 1])) revert InvalidValidatorSet();
        }

        Epoch[] storage epochs = self.epochs;
        uint64 from = fromBlock.toUint64();
        while (epochs.length != 0 && epochs[epochs.length - 1].fromBlock >= from) epochs.pop();
        if (epochs.length != 0) {
            Epoch storage previous = epochs[epochs.length - 1];
            if (previous.lastBlock >= from) previous.lastBlock = previous.fromBlock;
            // The new set may have begun long before it is named.
            _succeed(previous, previous.confirmedAt);
        }
        epochs.push(Epoch(from, from, block.timestamp.toUint64(), NEVER, isPinned, _remember(self, validators)));
        emit ValidatorsTrusted(from, validators, isPinned);
    }

    /// @notice Appoints a set, and keeps whatever set follows it trusted for a period too, however old the proof of that is.
    function renew(Timeline storage self, uint256 fromBlock, address[] memory validators, bool isPinned) internal {
        appoint(self, fromBlock, validators, isPinned);
        self.renewedAt = block.timestamp.toUint64();
    }

    /// @notice Learns from a header that {verify} has passed, wherever it lies. So whoever anchors a late block first
    /// does not keep the changes before it from being followed.
    function learn(Timeline storage self, BesuHeader.Header memory header, uint256 trustingPeriod) internal {
        uint256 index = _indexAt(self.epochs, header.number);
        Epoch storage epoch = self.epochs[index];
        uint64 sealedAt = Math.min(Math.min(header.timestamp, block.timestamp), epoch.succeededAt).toUint64();
        if (!_namesOtherSet(header, epoch)) {
            if (header.number > epoch.lastBlock) epoch.lastBlock = header.number.toUint64();
            if (sealedAt > epoch.confirmedAt) epoch.confirmedAt = sealedAt;
        } else if (block.timestamp < sealedAt + trustingPeriod) {
            // A set that is too old to be trusted must not take the place of one that still is.
            _split(self, index, (header.number + 1).toUint64(), header.validators, sealedAt);
        }
    }

    /// @notice Reverts unless a quorum of the header's validators has sealed it, and those are, or overlap, the set that
    /// is trusted for block `asOf`.
    function verify(
        Timeline storage self,
        BesuHeader.Header memory header,
        uint256 asOf,
        uint256 trustingPeriod
    ) internal view {
        Epoch storage epoch = at(self, asOf);
        if (asOf < epoch.fromBlock) revert BeforeFirstEpoch(asOf, epoch.fromBlock);
        uint256 expiresAt = epoch.confirmedAt + trustingPeriod;
        if (block.timestamp >= expiresAt) revert TrustExpired(expiresAt);

        address[] memory signers = checkedSigners(self, epoch, header);
        if (!_namesOtherSet(header, epoch)) return;
        if (epoch.isPinned) revert ValidatorsPinned();
        address[] memory validators = self.sets[epoch.validatorsHash];
        uint256 trusted = Seals.countAmong(signers, validators);
        uint256 required = Seals.overlap(validators.length);
        if (trusted < required) revert TooFewTrustedSigners(trusted, required);
    }

    /// @notice The header's signers, if they are a quorum of its own list, or of the epoch's where it has none.
    function checkedSigners(
        Timeline storage self,
        Epoch storage epoch,
        BesuHeader.Header memory header
    ) internal view returns (address[] memory) {
        address[] memory validators = header.validators;
        if (validators.length == 0) validators = self.sets[epoch.validatorsHash];
        return Seals.checkedSigners(header.sealDigest, header.seals, validators);
    }

    /// @notice The epoch of a block. For one before them all, it is the first.
    function at(Timeline storage self, uint256 blockNumber) internal view returns (Epoch storage) {
        return self.epochs[_indexAt(self.epochs, blockNumber)];
    }

    /// @dev Hands the blocks of an epoch from `from` on to other validators, up to where something else is known.
    function _split(
        Timeline storage self,
        uint256 index,
        uint64 from,
        address[] memory validators,
        uint64 sealedAt
    ) private {
        Epoch[] storage epochs = self.epochs;
        Epoch memory old = epochs[index];
        Epoch memory next = Epoch(from, from, sealedAt, old.succeededAt, false, 0);
        _succeed(epochs[index], sealedAt);
        if (old.lastBlock >= from) {
            // The old set has sealed a later block too, so it has come back.
            old.fromBlock = old.lastBlock;
            _insert(epochs, index + 1, old);
            epochs[index].lastBlock = epochs[index].fromBlock;
            next.succeededAt = Math.min(old.succeededAt, old.confirmedAt).toUint48();
        } else if (old.succeededAt == NEVER) next.confirmedAt = Math.max(sealedAt, self.renewedAt).toUint64();

        bool hasNext = index + 1 < epochs.length;
        if (hasNext && epochs[index + 1].fromBlock == from) return;
        next.validatorsHash = _remember(self, validators);
        // One set's blocks make one epoch in whatever order they come, so the list is no longer than the chain's history.
        if (hasNext && epochs[index + 1].validatorsHash == next.validatorsHash && !epochs[index + 1].isPinned)
            epochs[index + 1].fromBlock = from;
        else _insert(epochs, index + 1, next);
        emit ValidatorsTrusted(from, validators, false);
    }

    function _succeed(Epoch storage epoch, uint256 time) private {
        epoch.succeededAt = Math.min(epoch.succeededAt, time).toUint48();
    }

    function _insert(Epoch[] storage epochs, uint256 index, Epoch memory epoch) private {
        epochs.push();
        for (uint256 i = epochs.length - 1; i > index; --i) epochs[i] = epochs[i - 1];
        epochs[index] = epoch;
    }

    function _remember(Timeline storage self, address[] memory validators) private returns (bytes32 hash) {
        hash = _hashOf(validators);
        if (self.sets[hash].length == 0) self.sets[hash] = validators;
    }

    function _indexAt(Epoch[] storage epochs, uint256 blockNumber) private view returns (uint256 low) {
        uint256 high = epochs.length - 1;
        // Nearly every block is of the last.
        if (epochs[high].fromBlock <= blockNumber) return high;
        while (high > low + 1) {
            uint256 middle = (low + high) / 2;
            if (epochs[middle].fromBlock <= blockNumber) low = middle;
            else high = middle;
        }
    }

    function _namesOtherSet(BesuHeader.Header memory header, Epoch storage epoch) private view returns (bool) {
        return header.validators.length != 0 && _hashOf(header.validators) != epoch.validatorsHash;
    }

    function _hashOf(address[] memory validators) private pure returns (bytes32) {
        return keccak256(abi.encodePacked(validators));
    }
}
