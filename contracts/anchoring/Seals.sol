// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";

/// @title Counts the commit seals of a BFT header
library Seals {
    /// @dev A word has a bit for each.
    uint256 internal constant MAX_VALIDATORS = 256;

    error TooManyValidators(uint256 count);
    error MalformedSeal(uint256 index);
    error SignerNotValidator(uint256 index, address signer);
    error RepeatedSigner(address signer);
    error NoQuorum(uint256 signers, uint256 required);

    /// @notice Reverts unless each seal is by another of `validators`, and they are a quorum. These are Besu's own rules.
    function checkedSigners(
        bytes32 digest,
        bytes[] memory seals,
        address[] memory validators
    ) internal pure returns (address[] memory signers) {
        if (validators.length > MAX_VALIDATORS) revert TooManyValidators(validators.length);
        if (seals.length < quorum(validators.length)) revert NoQuorum(seals.length, quorum(validators.length));
        signers = new address[](seals.length);
        uint256 seen = 0;
        for (uint256 i = 0; i < seals.length; ++i) {
            address signer = signers[i] = _recover(digest, seals[i]);
            if (signer == address(0)) revert MalformedSeal(i);
            uint256 place = _indexOf(validators, signer);
            if (place >= validators.length) revert SignerNotValidator(i, signer);
            if (seen & (1 << place) != 0) revert RepeatedSigner(signer);
            seen |= 1 << place;
        }
    }

    /// @notice Two thirds, rounded up. No set, not even an empty one, has a quorum of none.
    function quorum(uint256 validators) internal pure returns (uint256) {
        return Math.max(1, (2 * validators + 2) / 3);
    }

    /// @notice How many of a trusted set must have sealed a header that names another set.
    /// @dev A vote adds or drops one validator, and the next block is sealed by the new set alone. So the quorum of a set
    /// with one member less is all that an honest chain is sure to show. That is always more than a third.
    function overlap(uint256 trusted) internal pure returns (uint256) {
        return quorum(trusted - 1);
    }

    /// @param signers No two are the same.
    function countAmong(address[] memory signers, address[] memory validators) internal pure returns (uint256 count) {
        for (uint256 i = 0; i < signers.length; ++i) if (_indexOf(validators, signers[i]) < validators.length) ++count;
    }

    /// @dev Zero for a bad seal. Besu takes a high `s`, which OpenZeppelin's `ECDSA` would refuse. That does no harm
    /// where seals are told apart by their signers.
    function _recover(bytes32 digest, bytes memory seal) private pure returns (address) {
        if (seal.length != 65 || seal[64] > 0x01) return address(0);
        (bytes32 r, bytes32 s) = abi.decode(seal, (bytes32, bytes32));
        return ecrecover(digest, uint8(seal[64]) + 27, r, s);
    }

    /// @dev The list's length if it does not have `account`.
    function _indexOf(address[] memory list, address account) private pure returns (uint256 index) {
        while (index < list.length && list[index] != account) ++index;
    }
}
