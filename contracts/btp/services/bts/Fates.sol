// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

/// @title What has become of the transfers from one network, in two bits for each serial number
library Fates {
    struct Record {
        mapping(uint256 index => uint256) words;
    }

    uint256 internal constant PAID = 1;
    /// @dev Its sender has been told that it will not be paid.
    uint256 internal constant CANCELLED = 2;

    function mark(Record storage self, uint256 sn, uint256 fate) internal {
        self.words[sn >> 7] |= fate << uint8(sn << 1);
    }

    function has(Record storage self, uint256 sn, uint256 fate) internal view returns (bool) {
        return (self.words[sn >> 7] >> uint8(sn << 1)) & fate != 0;
    }
}
