// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {ERC165Checker} from "@openzeppelin/contracts/utils/introspection/ERC165Checker.sol";
import {IERC165} from "@openzeppelin/contracts/utils/introspection/IERC165.sol";
import {LowLevelCall} from "@openzeppelin/contracts/utils/LowLevelCall.sol";
import {Pausable} from "@openzeppelin/contracts/utils/Pausable.sol";
import {CCIPPoolRoutes} from "./CCIPPoolRoutes.sol";
import {CCIPSourceRouter} from "./CCIPSourceRouter.sol";
import {IAny2EVMMessageReceiver} from "./interfaces/IAny2EVMMessageReceiver.sol";
import {IChainlinkPool} from "./interfaces/IChainlinkPool.sol";
import {ITokenPool} from "./interfaces/ITokenPool.sol";
import {ChainlinkPools} from "./libraries/ChainlinkPools.sol";
import {Client} from "./libraries/Client.sol";
import {ExactGasCall} from "./libraries/ExactGasCall.sol";
import {Message} from "./libraries/Message.sol";

/// @title A CCIP router that delivers what its relayers bring
/// @notice It sends too, because a Chainlink application knows one router on its chain and replies through that.
/// It trusts its relayers: nothing proves that the source has sent a message.
/// @dev Invariants:
/// 1. A message succeeds at most once, and its tokens move exactly when it does.
/// 2. A failure is stored only if the receiver or the token failed with all of its gas. Too little gas or inventory,
///    or a pool that defers, reverts the transaction instead, so neither a relayer nor a bridge's limits can fail a
///    message. Chainlink's pools cannot defer: as on Chainlink, their refusal is a failure, which anyone can retry.
/// 3. An ordered message is not attempted before every lower nonce of its sender has been, or was waived by the admin.
/// 4. No delivery, batch or retry begins while the router is paused. Sending goes on.
/// 5. Deliveries do not nest, so a receiver cannot take the inventory that later messages of its batch count on.
contract CCIPRelayRouter is CCIPPoolRoutes, Pausable {
    using ERC165Checker for address;

    enum ExecutionState {
        UNTOUCHED,
        IN_PROGRESS,
        SUCCESS,
        FAILURE
    }

    struct Delivery {
        Message message;
        /// The token that the relayer expects to be paid here. Ignored if the message carries none.
        address destToken;
    }

    struct TokenRoute {
        ITokenPool pool;
        /// The gas for the pool's `release`.
        uint32 releaseGasLimit;
    }

    struct Source {
        bool isAllowed;
        mapping(address sender => uint64) nonces;
    }

    bytes32 public constant RELAYER_ROLE = keccak256("RELAYER_ROLE");

    /// @dev ERC-165 takes three calls of 30,000 gas. One that got less could pass for a "no", and so turn a call into a
    /// success with tokens alone.
    uint256 private constant PROBE_GAS = 100_000;

    /// @dev Apart from the guard on sending, since a receiver may send.
    bool private _isDelivering;
    mapping(bytes32 messageId => ExecutionState) private _states;
    mapping(uint64 sourceChainSelector => mapping(address sourceRouter => Source)) private _sources;

    /// @param returnData With `FAILURE`, a {ReceiverError} or a {TokenHandlingError}.
    event ExecutionStateChanged(
        uint64 indexed sourceChainSelector,
        uint64 indexed sequenceNumber,
        bytes32 indexed messageId,
        ExecutionState state,
        bytes returnData
    );
    /// @notice Precedes the {ExecutionStateChanged} of a message whose receiver was called and has returned.
    event ReceiverCalled(uint256 gasUsed);
    event SkippedAlreadyExecutedMessage(bytes32 indexed messageId);
    event SkippedIncorrectNonce(bytes32 indexed messageId, uint64 nonce, uint64 expected);
    event SourceSet(uint64 indexed sourceChainSelector, address indexed sourceRouter, bool isAllowed);
    event TokenRouteSet(uint64 indexed sourceChainSelector, address indexed sourceToken, TokenRoute route);
    event NoncesWaived(
        uint64 indexed sourceChainSelector,
        address indexed sourceRouter,
        address indexed sender,
        uint64 upTo
    );

    error WrongDestination(uint64 destChainSelector, address destRouter);
    error DeliveryInProgress();
    error SourceNotAllowed(uint64 sourceChainSelector, address sourceRouter);
    error NoTokenRoute(uint64 sourceChainSelector, address sourceToken);
    /// @notice One of Chainlink's pools takes {setPoolRoute}.
    error PoolNeedsPoolRoute(address pool);
    error TokenMismatch(address expected, address given);
    error InsufficientInventory(address pool, uint256 available, uint256 required);
    error TokenHandlingError(address pool, bytes reason);
    error NotFailed(bytes32 messageId, ExecutionState state);
    error InvalidGasLimitOverride(uint256 original, uint256 given);
    error NonceNotAhead(uint64 current, uint64 given);
    error CanOnlySelfCall();
    error ReceiverError(bytes reason);

    modifier delivering() {
        if (_isDelivering) revert DeliveryInProgress();
        _isDelivering = true;
        _;
        _isDelivering = false;
    }

    constructor(
        uint64 chainSelector_,
        address feeToken_,
        address admin
    ) CCIPSourceRouter(chainSelector_, feeToken_, admin) {}

    /// @notice Attempts a message, once. One that was attempted before, or is ahead of its nonce, is skipped.
    function relayMessage(Delivery calldata delivery) external whenNotPaused onlyRole(RELAYER_ROLE) delivering {
        _relay(delivery);
    }

    /// @notice {relayMessage} for each, in order. A receiver that fails does not affect the others.
    function relayMessages(Delivery[] calldata deliveries) external whenNotPaused onlyRole(RELAYER_ROLE) delivering {
        for (uint256 i = 0; i < deliveries.length; ++i) _relay(deliveries[i]);
    }

    /// @notice Attempts a failed message again, and reverts with its error if it fails again. Anyone may call it.
    /// @param gasLimitOverride Zero for the message's own gas limit, or else at least that.
    function retryMessage(Delivery calldata delivery, uint256 gasLimitOverride) external whenNotPaused delivering {
        Message calldata message = delivery.message;
        _sourceOf(message);
        bytes32 messageId = keccak256(abi.encode(message));
        if (_states[messageId] != ExecutionState.FAILURE) revert NotFailed(messageId, _states[messageId]);
        uint256 gasLimit = gasLimitOverride == 0 ? message.gasLimit : gasLimitOverride;
        if (gasLimit < message.gasLimit) revert InvalidGasLimitOverride(message.gasLimit, gasLimitOverride);

        _states[messageId] = ExecutionState.IN_PROGRESS;
        _execute(messageId, delivery, gasLimit);
        _conclude(messageId, message, ExecutionState.SUCCESS, "");
    }

    /// @dev A call frame of its own, so that a receiver's failure undoes the token transfer and nothing else.
    function executeMessage(bytes32 messageId, Delivery calldata delivery) external {
        if (msg.sender != address(this)) revert CanOnlySelfCall();
        _execute(messageId, delivery, delivery.message.gasLimit);
    }

    function pause() external onlyRole(DEFAULT_ADMIN_ROLE) {
        _pause();
    }

    function unpause() external onlyRole(DEFAULT_ADMIN_ROLE) {
        _unpause();
    }

    function setSource(
        uint64 sourceChainSelector,
        address sourceRouter,
        bool isAllowed
    ) external onlyRole(DEFAULT_ADMIN_ROLE) {
        _sources[sourceChainSelector][sourceRouter].isAllowed = isAllowed;
        emit SourceSet(sourceChainSelector, sourceRouter, isAllowed);
    }

    /// @notice Names the pool that pays for a token of a source chain, unit for unit. A zero pool removes the route.
    function setTokenRoute(
        uint64 sourceChainSelector,
        address sourceToken,
        TokenRoute calldata route
    ) external onlyRole(DEFAULT_ADMIN_ROLE) {
        address pool = address(route.pool);
        if (ChainlinkPools.hasPoolInterface(pool)) revert PoolNeedsPoolRoute(pool);
        if (pool != address(0) && (pool.code.length == 0 || route.pool.token() == address(0))) revert InvalidPool(pool);
        _routes[sourceChainSelector][sourceToken] = Route(pool, route.releaseGasLimit, false, 0, address(0));
        emit TokenRouteSet(sourceChainSelector, sourceToken, route);
    }

    /// @notice Lets a sender's later messages pass those up to nonce `upTo`, which can still be delivered afterwards.
    function waiveNonces(
        uint64 sourceChainSelector,
        address sourceRouter,
        address sender,
        uint64 upTo
    ) external onlyRole(DEFAULT_ADMIN_ROLE) {
        Source storage source = _sources[sourceChainSelector][sourceRouter];
        if (upTo <= source.nonces[sender]) revert NonceNotAhead(source.nonces[sender], upTo);
        source.nonces[sender] = upTo;
        emit NoncesWaived(sourceChainSelector, sourceRouter, sender, upTo);
    }

    function getExecutionState(bytes32 messageId) external view returns (ExecutionState) {
        return _states[messageId];
    }

    /// @return states One byte for each id.
    function getExecutionStates(bytes32[] calldata messageIds) external view returns (bytes memory states) {
        states = new bytes(messageIds.length);
        for (uint256 i = 0; i < messageIds.length; ++i) states[i] = bytes1(uint8(_states[messageIds[i]]));
    }

    function isSourceAllowed(uint64 sourceChainSelector, address sourceRouter) external view returns (bool) {
        return _sources[sourceChainSelector][sourceRouter].isAllowed;
    }

    /// @return nonces For each sender, the highest nonce that has been attempted or waived.
    function getInboundNonces(
        uint64 sourceChainSelector,
        address sourceRouter,
        address[] calldata senders
    ) external view returns (uint64[] memory nonces) {
        Source storage source = _sources[sourceChainSelector][sourceRouter];
        nonces = new uint64[](senders.length);
        for (uint256 i = 0; i < senders.length; ++i) nonces[i] = source.nonces[senders[i]];
    }

    /// @notice The pool of either kind.
    function getTokenRoute(uint64 sourceChainSelector, address sourceToken) external view returns (TokenRoute memory) {
        Route storage route = _routes[sourceChainSelector][sourceToken];
        return TokenRoute(ITokenPool(route.pool), route.releaseGasLimit);
    }

    function _relay(Delivery calldata delivery) private {
        Message calldata message = delivery.message;
        Source storage source = _sourceOf(message);
        bytes32 messageId = keccak256(abi.encode(message));
        if (_states[messageId] != ExecutionState.UNTOUCHED) {
            emit SkippedAlreadyExecutedMessage(messageId);
            return;
        }
        if (message.nonce != 0) {
            uint64 used = source.nonces[message.sender];
            if (message.nonce - 1 > used) {
                emit SkippedIncorrectNonce(messageId, message.nonce, used + 1);
                return;
            }
            // Used up even by a failure, which so holds back no later message.
            if (message.nonce > used) source.nonces[message.sender] = message.nonce;
        }

        _states[messageId] = ExecutionState.IN_PROGRESS;
        try this.executeMessage(messageId, delivery) {
            _conclude(messageId, message, ExecutionState.SUCCESS, "");
        } catch (bytes memory reason) {
            // What a receiver or a token reverts with is always wrapped in one of these. Anything else, running out of
            // gas included, is not the message's fault.
            bytes4 kind = bytes4(reason);
            if (kind != ReceiverError.selector && kind != TokenHandlingError.selector)
                LowLevelCall.bubbleRevert(reason);
            _conclude(messageId, message, ExecutionState.FAILURE, reason);
        }
    }

    function _conclude(bytes32 messageId, Message calldata message, ExecutionState state, bytes memory reason) private {
        _states[messageId] = state;
        emit ExecutionStateChanged(message.sourceChainSelector, message.sequenceNumber, messageId, state, reason);
    }

    function _execute(bytes32 messageId, Delivery calldata delivery, uint256 gasLimit) private {
        Message calldata message = delivery.message;
        Client.EVMTokenAmount[] memory tokenAmounts = new Client.EVMTokenAmount[](message.amount > 0 ? 1 : 0);
        if (message.amount > 0)
            tokenAmounts[0] = Client.EVMTokenAmount(delivery.destToken, _pay(messageId, message, delivery.destToken));
        if ((message.data.length == 0 && gasLimit == 0) || !_isReceiver(message.receiver)) return;

        bytes memory call = abi.encodeCall(
            IAny2EVMMessageReceiver.ccipReceive,
            Client.Any2EVMMessage(
                messageId,
                message.sourceChainSelector,
                abi.encode(message.sender),
                message.data,
                tokenAmounts
            )
        );
        _callReceiver(message, gasLimit, call);
    }

    function _callReceiver(Message calldata message, uint256 gasLimit, bytes memory call) private {
        Route storage route = _routes[message.sourceChainSelector][message.token];
        bool isPool = message.amount > 0 && message.receiver == route.pool && !route.isChainlinkPool;
        // A message's own limit is part of its id. The admin must be able to give a pool more for one that it defers.
        if (isPool && route.releaseGasLimit > gasLimit) gasLimit = route.releaseGasLimit;
        uint256 gasBefore = gasleft();
        (bool success, bytes memory reason) = ExactGasCall.tryCall(message.receiver, gasLimit, call);
        if (!success) {
            if (isPool) _checkDeferral(reason);
            revert ReceiverError(reason);
        }
        emit ReceiverCalled(gasBefore - gasleft());
    }

    /// @return amount What the receiver has got, in this chain's decimals.
    function _pay(bytes32 messageId, Message calldata message, address destToken) private returns (uint256 amount) {
        Route storage route = _routes[message.sourceChainSelector][message.token];
        if (route.pool == address(0)) revert NoTokenRoute(message.sourceChainSelector, message.token);
        address token = route.isChainlinkPool ? IChainlinkPool(route.pool).getToken() : ITokenPool(route.pool).token();
        if (token != destToken) revert TokenMismatch(token, destToken);
        if (!route.isChainlinkPool) {
            _release(messageId, message, route);
            return message.amount;
        }
        (bool success, bytes memory reason) = _tryReleaseOrMint(message, route, token);
        if (!success) revert TokenHandlingError(route.pool, reason);
        // The ramp is the admin's choice, so its answer is safe to copy.
        return abi.decode(LowLevelCall.returnData(), (uint256));
    }

    function _release(bytes32 messageId, Message calldata message, Route storage route) private {
        address pool = route.pool;
        uint256 available = ITokenPool(pool).inventory();
        if (available < message.amount) revert InsufficientInventory(pool, available, message.amount);
        if (message.receiver == pool) return;

        bytes memory call = abi.encodeCall(
            ITokenPool.release,
            (messageId, message.sourceChainSelector, message.receiver, message.amount)
        );
        (bool success, bytes memory reason) = ExactGasCall.tryCall(pool, route.releaseGasLimit, call);
        if (success) return;
        _checkDeferral(reason);
        revert TokenHandlingError(pool, reason);
    }

    /// @param reason Of a pool. From any other receiver, the same bytes are a failure like any other.
    function _checkDeferral(bytes memory reason) private pure {
        if (bytes4(reason) == ITokenPool.PayoutDeferred.selector) revert ITokenPool.PayoutDeferred();
    }

    function _isReceiver(address account) private view returns (bool) {
        if (account.code.length == 0) return false;
        if (gasleft() < PROBE_GAS) revert ExactGasCall.NotEnoughGasForCall();
        // A call that fails is a "no", as on Chainlink. So an account that reverts on ids it does not know is a receiver.
        return
            account.supportsERC165InterfaceUnchecked(type(IAny2EVMMessageReceiver).interfaceId) &&
            !account.supportsERC165InterfaceUnchecked(0xffffffff) &&
            account.supportsERC165InterfaceUnchecked(type(IERC165).interfaceId);
    }

    /// @dev Reverts unless the message is from an allowed router, and for this one.
    function _sourceOf(Message calldata message) private view returns (Source storage source) {
        if (message.destChainSelector != chainSelector() || message.destRouter != address(this))
            revert WrongDestination(message.destChainSelector, message.destRouter);
        source = _sources[message.sourceChainSelector][message.sourceRouter];
        if (!source.isAllowed) revert SourceNotAllowed(message.sourceChainSelector, message.sourceRouter);
    }
}
