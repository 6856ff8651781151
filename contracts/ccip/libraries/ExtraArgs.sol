// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// @title The `extraArgs` of a CCIP message
/// @dev
/// | Version | After the tag                                                            | Order     |
/// | ------- | ------------------------------------------------------------------------ | --------- |
/// | empty   |                                                                          | kept      |
/// | 1       | ABI `uint256 gasLimit`                                                   | kept      |
/// | 2       | ABI `uint256 gasLimit, bool allowOutOfOrderExecution`                    | as asked  |
/// | 3       | packed `uint32 gasLimit, bytes4 finality`, then length-prefixed options  | not kept  |
library ExtraArgs {
    bytes4 internal constant V1_TAG = 0x97a657c9;
    bytes4 internal constant V2_TAG = 0x181dcf10;
    bytes4 internal constant V3_TAG = 0xa69dd4aa;

    /// @dev The tag, the gas limit and the finality come before it.
    uint256 private constant V3_VERIFIER_COUNT_AT = 12;

    error InvalidExtraArgsTag();
    error MalformedExtraArgs();
    /// @notice No other verifier or executor than the lane's relayers exists, so a wish for one cannot be honoured.
    error CustomVerifierNotSupported();
    error CustomExecutorNotSupported();
    /// @notice An EVM receiver takes `destTokenAmounts` for tokens that it holds, so they may go to nobody else.
    error TokenReceiverNotAllowed();

    function encodeV2(uint256 gasLimit, bool allowOutOfOrderExecution) internal pure returns (bytes memory) {
        return abi.encodeWithSelector(V2_TAG, gasLimit, allowOutOfOrderExecution);
    }

    function decode(
        bytes calldata args,
        uint256 defaultGasLimit
    ) internal pure returns (uint256 gasLimit, bool isOrdered) {
        if (args.length == 0) return (defaultGasLimit, true);
        bytes4 tag = bytes4(args);
        if (tag == V1_TAG) return (_integer(args, 4, 32), true);
        if (tag == V2_TAG) {
            uint256 allowOutOfOrder = _integer(args, 36, 32);
            if (allowOutOfOrder > 1) revert MalformedExtraArgs();
            return (_integer(args, 4, 32), allowOutOfOrder == 0);
        }
        if (tag != V3_TAG) revert InvalidExtraArgsTag();
        _checkOptionsOfV3(args);
        return (_integer(args, 4, 4), false);
    }

    /// @dev An empty address stands for the default. Arguments for verifiers, the executor and the pool are passed over.
    function _checkOptionsOfV3(bytes calldata args) private pure {
        uint256 verifiers = _integer(args, V3_VERIFIER_COUNT_AT, 1);
        uint256 offset = V3_VERIFIER_COUNT_AT + 1;
        for (uint256 i = 0; i < verifiers; ++i) {
            if (_integer(args, offset, 1) != 0) revert CustomVerifierNotSupported();
            offset = _afterArguments(args, offset + 1);
        }
        if (_integer(args, offset, 1) != 0) revert CustomExecutorNotSupported();
        offset = _afterArguments(args, offset + 1);
        if (_integer(args, offset, 1) != 0) revert TokenReceiverNotAllowed();
        if (_afterArguments(args, offset + 1) != args.length) revert MalformedExtraArgs();
    }

    function _afterArguments(bytes calldata args, uint256 offset) private pure returns (uint256) {
        return offset + 2 + _integer(args, offset, 2);
    }

    /// @dev Big-endian, of 1 to 32 bytes.
    function _integer(bytes calldata args, uint256 offset, uint256 size) private pure returns (uint256) {
        if (offset + size > args.length) revert MalformedExtraArgs();
        return uint256(bytes32(args[offset:offset + size])) >> (256 - 8 * size);
    }
}
