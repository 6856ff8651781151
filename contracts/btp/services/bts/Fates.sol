// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

/// @title What has become of the transfers from one network, in 32 bits for each serial number
/// @dev A reorg on the way can bring a transfer again, which must not be decided anew. A reorg of its source, or a new
/// service there, can bring another under the same number, which must. A digest of its content tells the two apart.
library Fates {
    struct Record {
        mapping(uint256 index => uint256) words;
    }

    uint256 internal constant PAID = 1;
    /// @dev Its sender has been told that it will not be paid, before it had arrived.
    uint256 internal constant CANCELLED = 2;
    /// @dev It has arrived, and its sender has been told that it will not be paid.
    uint256 internal constant REFUSED = 3;

    uint256 private constant FATE_BITS = 3;

    /// @param digest Of the transfer's content. Thirty of its bits are kept.
    function mark(Record storage self, uint256 sn, uint256 fate, bytes32 digest) internal {
        uint256 shift = uint8(sn << 5);
        uint256 others = self.words[sn >> 3] & ~(uint256(type(uint32).max) << shift);
        self.words[sn >> 3] = others | (_entry(fate, digest) << shift);
    }

    /// @return fate Zero for a number that nothing has had.
    /// @return isSame Whether it is the fate of the transfer with this digest.
    function get(Record storage self, uint256 sn, bytes32 digest) internal view returns (uint256 fate, bool isSame) {
        uint256 entry = uint32(self.words[sn >> 3] >> uint8(sn << 5));
        fate = entry & FATE_BITS;
        isSame = entry == _entry(fate, digest);
    }

    function _entry(uint256 fate, bytes32 digest) private pure returns (uint256) {
        return (uint256(digest >> 224) & ~FATE_BITS) | fate;
    }
}
