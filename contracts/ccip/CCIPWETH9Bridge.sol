// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {IERC20, SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {Address} from "@openzeppelin/contracts/utils/Address.sol";
import {ReentrancyGuard} from "@openzeppelin/contracts/utils/ReentrancyGuard.sol";
import {CCIPSourceRouter} from "./CCIPSourceRouter.sol";
import {Client} from "./libraries/Client.sol";
import {ExactTransfer} from "../libraries/ExactTransfer.sol";
import {ExtraArgs} from "./libraries/ExtraArgs.sol";
import {TokenVault} from "./TokenVault.sol";

/// @title The source end of the WETH bridge
/// @notice Locks WETH, and has a {CCIPRelayBridge} pay the same amount. There is no cancelling and no refund.
/// @dev It must be the router's lock pool for its token. It then also holds what applications send through the router.
/// Invariants:
/// 1. Each message's amount has arrived here in full, in the same transaction.
/// 2. Fees come from the caller, never from what is locked, and no allowance outlasts a call.
contract CCIPWETH9Bridge is TokenVault, ReentrancyGuard {
    using SafeERC20 for IERC20;

    struct Destination {
        /// Zero if transfers to that chain are closed.
        address relayBridge;
        /// The gas for its `ccipReceive`.
        uint32 gasLimit;
    }

    CCIPSourceRouter private immutable ROUTER;

    mapping(uint64 destChainSelector => Destination) private _destinations;

    event TransferSent(
        bytes32 indexed messageId,
        uint64 indexed destChainSelector,
        address indexed sender,
        address recipient,
        uint256 amount,
        address feeToken,
        uint256 fee
    );
    event DestinationSet(uint64 indexed destChainSelector, address relayBridge, uint32 gasLimit);

    error UnknownDestination(uint64 destChainSelector);
    error InvalidRecipient(address recipient);
    error FeeTooHigh(uint256 fee, uint256 maxFee);
    error ZeroGasLimit();

    constructor(address router_, address token_, address admin) TokenVault(token_, admin) {
        if (router_.code.length == 0) revert NotAContract(router_);
        ROUTER = CCIPSourceRouter(router_);
    }

    /// @notice Sends WETH that the caller has approved, for a fee in the native coin. Value beyond the fee is returned.
    function sendCrossChain(
        uint64 destChainSelector,
        address recipient,
        uint256 amount
    ) external payable nonReentrant returns (bytes32 messageId) {
        Client.EVM2AnyMessage memory request = _request(destChainSelector, recipient, amount, address(0));
        uint256 fee = _feeUpTo(msg.value, destChainSelector, request);

        _takeIn(TOKEN, amount);
        messageId = ROUTER.ccipSend{value: fee}(destChainSelector, request);
        emit TransferSent(messageId, destChainSelector, msg.sender, recipient, amount, address(0), fee);
        if (msg.value > fee) Address.sendValue(payable(msg.sender), msg.value - fee);
    }

    /// @notice The same for a fee in the router's `feeToken()`, which the caller has approved to this bridge too.
    function sendCrossChainWithFeeToken(
        uint64 destChainSelector,
        address recipient,
        uint256 amount,
        IERC20 feeToken,
        uint256 maxFee
    ) external nonReentrant returns (bytes32 messageId) {
        if (address(feeToken) == address(0)) revert ZeroAddress();
        Client.EVM2AnyMessage memory request = _request(destChainSelector, recipient, amount, address(feeToken));
        uint256 fee = _feeUpTo(maxFee, destChainSelector, request);

        _takeIn(TOKEN, amount);
        _takeIn(feeToken, fee);
        feeToken.forceApprove(address(ROUTER), fee);
        messageId = ROUTER.ccipSend(destChainSelector, request);
        emit TransferSent(messageId, destChainSelector, msg.sender, recipient, amount, address(feeToken), fee);
    }

    /// @param relayBridge Zero closes the destination.
    function setDestination(
        uint64 destChainSelector,
        address relayBridge,
        uint32 gasLimit
    ) external onlyRole(DEFAULT_ADMIN_ROLE) {
        if (relayBridge != address(0) && gasLimit == 0) revert ZeroGasLimit();
        _destinations[destChainSelector] = Destination(relayBridge, gasLimit);
        emit DestinationSet(destChainSelector, relayBridge, gasLimit);
    }

    /// @param feeToken Zero for the native coin.
    function getFee(
        uint64 destChainSelector,
        address recipient,
        uint256 amount,
        address feeToken
    ) external view returns (uint256) {
        return ROUTER.getFee(destChainSelector, _request(destChainSelector, recipient, amount, feeToken));
    }

    function destinations(uint64 destChainSelector) external view returns (address relayBridge, uint32 gasLimit) {
        Destination memory destination = _destinations[destChainSelector];
        return (destination.relayBridge, destination.gasLimit);
    }

    function router() external view returns (address) {
        return address(ROUTER);
    }

    function token() external view returns (address) {
        return address(TOKEN);
    }

    /// @dev The router pays into this balance too. From a token's hook, that could make a short transfer look whole.
    function _takeIn(IERC20 asset, uint256 amount) private {
        uint64 messages = ROUTER.messageCount();
        ExactTransfer.pull(asset, msg.sender, address(this), amount);
        if (ROUTER.messageCount() != messages) revert ReentrancyGuardReentrantCall();
    }

    function _feeUpTo(
        uint256 maxFee,
        uint64 destChainSelector,
        Client.EVM2AnyMessage memory request
    ) private view returns (uint256 fee) {
        fee = ROUTER.getFee(destChainSelector, request);
        if (fee > maxFee) revert FeeTooHigh(fee, maxFee);
    }

    /// @dev Out of order, so that a transfer that must wait for inventory holds back no other user's.
    function _request(
        uint64 destChainSelector,
        address recipient,
        uint256 amount,
        address feeToken
    ) private view returns (Client.EVM2AnyMessage memory request) {
        Destination memory destination = _destinations[destChainSelector];
        if (destination.relayBridge == address(0)) revert UnknownDestination(destChainSelector);
        if (recipient == address(0) || recipient == destination.relayBridge) revert InvalidRecipient(recipient);

        request.receiver = abi.encode(destination.relayBridge);
        request.data = abi.encode(recipient);
        request.tokenAmounts = new Client.EVMTokenAmount[](1);
        request.tokenAmounts[0] = Client.EVMTokenAmount(address(TOKEN), amount);
        request.feeToken = feeToken;
        request.extraArgs = ExtraArgs.encodeV2(destination.gasLimit, true);
    }
}
