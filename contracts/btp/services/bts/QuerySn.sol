// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

/// @title The serial number of a query about a transfer
/// @dev From the top: a clear bit, since BTP's serial numbers are signed; 126 bits that mark the network which asks; a bit
/// that is set in a probe; and the transfer's own number in 128 bits.
library QuerySn {
    uint256 private constant IS_PROBE = 1 << 128;

    function inquiry(bytes32 networkHash, uint256 transferSn) internal pure returns (uint256) {
        return ((uint256(networkHash) >> 130) << 129) | transferSn;
    }

    function asProbe(uint256 sn) internal pure returns (uint256) {
        return sn | IS_PROBE;
    }

    /// @notice Whether it is a query by that network, which no reply of that network has the number of.
    function isQueryBy(uint256 sn, bytes32 networkHash) internal pure returns (bool) {
        return sn >> 129 == uint256(networkHash) >> 130;
    }

    function isProbeBy(uint256 sn, bytes32 networkHash) internal pure returns (bool) {
        return isQueryBy(sn, networkHash) && sn & IS_PROBE != 0;
    }

    function transferOf(uint256 sn) internal pure returns (uint256) {
        return uint128(sn);
    }
}
