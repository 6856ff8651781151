// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {AccessControl} from "@openzeppelin/contracts/access/AccessControl.sol";
import {IERC20, SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {Address} from "@openzeppelin/contracts/utils/Address.sol";
import {ReentrancyGuard} from "@openzeppelin/contracts/utils/ReentrancyGuard.sol";
import {EnumerableMap} from "@openzeppelin/contracts/utils/structs/EnumerableMap.sol";
import {CCIPPoolRamp} from "./CCIPPoolRamp.sol";
import {IRouterClient} from "./interfaces/IRouterClient.sol";
import {ChainlinkPools} from "./libraries/ChainlinkPools.sol";
import {Client} from "./libraries/Client.sol";
import {ExactTransfer} from "../libraries/ExactTransfer.sol";
import {ExtraArgs} from "./libraries/ExtraArgs.sol";
import {Message} from "./libraries/Message.sol";

/// @title The sending half of a router
/// @notice Checks a message against its lane's limits, takes the fee, locks the tokens and emits {MessageSent}.
/// @dev Invariants:
/// 1. No two messages have the same id, and sequence numbers and nonces count up without a gap.
/// 2. A message's `amount` has arrived in its token's pool in full, unless the pool itself is the sender.
/// 3. Sending leaves nothing in the router but fees, and it owes nobody what it holds.
/// 4. No token goes into one of Chainlink's pools without its own `lockOrBurn`, which applies its limits.
contract CCIPSourceRouter is IRouterClient, AccessControl, ReentrancyGuard {
    using EnumerableMap for EnumerableMap.AddressToAddressMap;
    using EnumerableMap for EnumerableMap.UintToAddressMap;
    using SafeERC20 for IERC20;

    /// @dev A fee is `base + perByte * data.length + perGas * gasLimit`.
    struct Price {
        uint96 base;
        uint80 perByte;
        uint80 perGas;
    }

    struct Lane {
        uint32 maxDataBytes;
        uint32 maxGasLimit;
        /// For a message with empty `extraArgs`.
        uint32 defaultGasLimit;
        bool requiresOutOfOrder;
        Price nativePrice;
        Price feeTokenPrice;
    }

    /// @dev Of a token other than {feeToken}, on one lane.
    struct FeeToken {
        bool isAccepted;
        Price price;
    }

    uint256 private constant MAX_TOKENS = 1;
    /// @dev The addresses below are reserved for precompiles.
    uint256 private constant LOWEST_RECEIVER = 1024;

    uint64 private immutable CHAIN_SELECTOR;
    address private immutable FEE_TOKEN;

    uint64 private _messageCount;
    CCIPPoolRamp private _poolRamp;
    address private _wrappedNative;
    /// @dev By selector, of the open lanes.
    EnumerableMap.UintToAddressMap private _destRouters;
    mapping(uint64 destChainSelector => Lane) private _lanes;
    mapping(uint64 destChainSelector => EnumerableMap.AddressToAddressMap poolsByToken) private _lockPools;
    mapping(uint64 destChainSelector => mapping(address destRouter => mapping(address sender => uint64)))
        private _outboundNonces;
    mapping(uint64 destChainSelector => mapping(address token => FeeToken)) private _feeTokens;
    mapping(address pool => bool) private _isChainlinkPool;

    event MessageSent(
        bytes32 indexed messageId,
        uint64 indexed destChainSelector,
        address indexed sender,
        Message message
    );
    event LaneSet(uint64 indexed destChainSelector, address destRouter, Lane lane);
    event LaneRemoved(uint64 indexed destChainSelector);
    event LockPoolSet(uint64 indexed destChainSelector, address indexed token, address pool);
    event FeeTokenSet(uint64 indexed destChainSelector, address indexed token, FeeToken terms);
    event PoolRampSet(address poolRamp);
    event WrappedNativeSet(address wrappedNative);
    event FeesWithdrawn(address indexed token, address indexed to, uint256 amount);

    error InvalidChainSelector(uint64 selector);
    error NotAContract(address account);
    error ZeroAddress();
    error InvalidPool(address pool);
    error InvalidEVMAddress(bytes encoded);
    error MessageTooLarge(uint256 maxSize, uint256 actualSize);
    error MessageGasLimitTooHigh();
    error ExtraArgOutOfOrderExecutionMustBeTrue();
    error UnsupportedNumberOfTokens(uint256 count, uint256 maxCount);
    error UnsupportedToken(address token);
    error CannotSendZeroTokens();
    error FeeTokenNotSupported(address token);
    /// @notice The price in {feeToken} is part of the lane: see {setLane}.
    error FeeTokenIsPricedByLane(address token);
    error InvalidPoolRamp(address poolRamp);
    /// @notice Chainlink's pools need a ramp: see {setPoolRamp}.
    error NoPoolRamp();

    constructor(uint64 chainSelector_, address feeToken_, address admin) {
        if (chainSelector_ == 0) revert InvalidChainSelector(chainSelector_);
        if (feeToken_.code.length == 0) revert NotAContract(feeToken_);
        if (admin == address(0)) revert ZeroAddress();
        CHAIN_SELECTOR = chainSelector_;
        FEE_TOKEN = feeToken_;
        _grantRole(DEFAULT_ADMIN_ROLE, admin);
    }

    /// @inheritdoc IRouterClient
    function ccipSend(
        uint64 destChainSelector,
        Client.EVM2AnyMessage calldata request
    ) external payable nonReentrant returns (bytes32 messageId) {
        (Message memory message, bool isOrdered, uint256 fee) = _draft(destChainSelector, request);
        if (request.feeToken != address(0) && msg.value != 0) revert InvalidMsgValue();
        if (request.feeToken == address(0) && msg.value < fee) revert InsufficientFeeTokenAmount();

        message.sequenceNumber = ++_messageCount;
        if (isOrdered) message.nonce = ++_outboundNonces[destChainSelector][message.destRouter][msg.sender];
        messageId = keccak256(abi.encode(message));
        emit MessageSent(messageId, destChainSelector, msg.sender, message);

        if (request.feeToken != address(0) && fee > 0)
            IERC20(request.feeToken).safeTransferFrom(msg.sender, address(this), fee);
        if (message.amount > 0) _lock(message);
    }

    /// @notice Opens a lane, or changes its limits and prices, or the router that its new messages go to.
    function setLane(
        uint64 destChainSelector,
        address destRouter,
        Lane calldata lane
    ) external onlyRole(DEFAULT_ADMIN_ROLE) {
        if (destChainSelector == 0 || destChainSelector == CHAIN_SELECTOR)
            revert InvalidChainSelector(destChainSelector);
        if (destRouter == address(0)) revert ZeroAddress();
        if (lane.defaultGasLimit > lane.maxGasLimit) revert MessageGasLimitTooHigh();
        _destRouters.set(destChainSelector, destRouter);
        _lanes[destChainSelector] = lane;
        emit LaneSet(destChainSelector, destRouter, lane);
    }

    /// @notice Stops sends to a chain. Its nonces, tokens and prices are kept.
    function removeLane(uint64 destChainSelector) external onlyRole(DEFAULT_ADMIN_ROLE) {
        if (!_destRouters.remove(destChainSelector)) revert UnsupportedDestinationChain(destChainSelector);
        emit LaneRemoved(destChainSelector);
    }

    /// @notice Lets a token be sent to a chain, to be locked in `pool`. With zero, it can be sent no more.
    /// One of Chainlink's pools is driven through the ramp, or refused. Any other contract just holds the tokens.
    /// @dev A pool that just holds them is believed about the amounts that it sends itself.
    function setLockPool(uint64 destChainSelector, address token, address pool) external onlyRole(DEFAULT_ADMIN_ROLE) {
        if (pool == address(0)) {
            _lockPools[destChainSelector].remove(token);
        } else {
            if (token.code.length == 0) revert NotAContract(token);
            if (pool == address(this) || pool.code.length == 0) revert InvalidPool(pool);
            if (ChainlinkPools.isPoolOf(pool, token)) {
                _requiredRamp().checkCanSend(pool, destChainSelector, token);
                _isChainlinkPool[pool] = true;
            }
            _lockPools[destChainSelector].set(token, pool);
        }
        emit LockPoolSet(destChainSelector, token, pool);
    }

    /// @notice Accepts a further token for the fees of one lane, changes its price, or stops accepting it.
    function setFeeToken(
        uint64 destChainSelector,
        address token,
        FeeToken calldata terms
    ) external onlyRole(DEFAULT_ADMIN_ROLE) {
        if (token == FEE_TOKEN) revert FeeTokenIsPricedByLane(token);
        if (token.code.length == 0) revert NotAContract(token);
        _feeTokens[destChainSelector][token] = terms;
        emit FeeTokenSet(destChainSelector, token, terms);
    }

    /// @notice Names the contract through which this router drives Chainlink's pools.
    function setPoolRamp(CCIPPoolRamp poolRamp_) external onlyRole(DEFAULT_ADMIN_ROLE) {
        if (address(poolRamp_).code.length == 0 || poolRamp_.router() != address(this))
            revert InvalidPoolRamp(address(poolRamp_));
        _poolRamp = poolRamp_;
        emit PoolRampSet(address(poolRamp_));
    }

    /// @notice Only for applications to read: the router itself wraps nothing.
    function setWrappedNative(address wrappedNative) external onlyRole(DEFAULT_ADMIN_ROLE) {
        if (wrappedNative.code.length == 0) revert NotAContract(wrappedNative);
        _wrappedNative = wrappedNative;
        emit WrappedNativeSet(wrappedNative);
    }

    /// @param token Zero for the native coin.
    function withdrawFees(address token, address payable to, uint256 amount) external onlyRole(DEFAULT_ADMIN_ROLE) {
        if (to == address(0)) revert ZeroAddress();
        emit FeesWithdrawn(token, to, amount);
        if (token == address(0)) Address.sendValue(to, amount);
        else IERC20(token).safeTransfer(to, amount);
    }

    /// @inheritdoc IRouterClient
    function getFee(
        uint64 destChainSelector,
        Client.EVM2AnyMessage calldata request
    ) external view returns (uint256 fee) {
        (, , fee) = _draft(destChainSelector, request);
    }

    /// @notice The ERC-20 token in which fees can be paid on every lane, besides the native coin.
    function feeToken() external view returns (address) {
        return FEE_TOKEN;
    }

    /// @notice Whether a lane takes its fees in this further token, and at what price.
    function getFeeToken(uint64 destChainSelector, address token) external view returns (FeeToken memory) {
        return _feeTokens[destChainSelector][token];
    }

    /// @return Zero until the admin has named it.
    function getWrappedNative() external view returns (address) {
        return _wrappedNative;
    }

    /// @notice Chainlink's pools ask this before they lock or burn.
    function getOnRamp(uint64 destChainSelector) external view returns (address) {
        return isChainSupported(destChainSelector) ? address(_poolRamp) : address(0);
    }

    /// @notice The sequence number of the last message.
    function messageCount() external view returns (uint64) {
        return _messageCount;
    }

    function getDestinations() external view returns (uint256[] memory selectors) {
        return _destRouters.keys();
    }

    function getLane(uint64 destChainSelector) external view returns (Lane memory) {
        return _lanes[destChainSelector];
    }

    function getSupportedTokens(uint64 destChainSelector) external view returns (address[] memory tokens) {
        if (isChainSupported(destChainSelector)) tokens = _lockPools[destChainSelector].keys();
    }

    /// @notice The nonce of this sender's last ordered message.
    function getOutboundNonce(uint64 destChainSelector, address sender) external view returns (uint64) {
        return _outboundNonces[destChainSelector][getDestRouter(destChainSelector)][sender];
    }

    function chainSelector() public view returns (uint64) {
        return CHAIN_SELECTOR;
    }

    function poolRamp() public view returns (CCIPPoolRamp) {
        return _poolRamp;
    }

    /// @inheritdoc IRouterClient
    function isChainSupported(uint64 destChainSelector) public view returns (bool) {
        return _destRouters.contains(destChainSelector);
    }

    /// @return destRouter Zero if the lane is not open.
    function getDestRouter(uint64 destChainSelector) public view returns (address destRouter) {
        (, destRouter) = _destRouters.tryGet(destChainSelector);
    }

    /// @return pool Zero if the token cannot be sent to that chain.
    function getLockPool(uint64 destChainSelector, address token) public view returns (address pool) {
        (, pool) = _lockPools[destChainSelector].tryGet(token);
    }

    function _requiredRamp() internal view returns (CCIPPoolRamp) {
        if (address(_poolRamp) == address(0)) revert NoPoolRamp();
        return _poolRamp;
    }

    function _lock(Message memory message) private {
        address pool = getLockPool(message.destChainSelector, message.token);
        bool isChainlinkPool = _isChainlinkPool[pool];
        // A pool that only holds tokens and sends, as the WETH bridge does, has taken them in itself.
        if (pool == msg.sender && !isChainlinkPool) return;
        ExactTransfer.pull(IERC20(message.token), msg.sender, pool, message.amount);
        if (!isChainlinkPool) return;
        _poolRamp.lockOrBurn(
            pool,
            message.destChainSelector,
            CCIPPoolRamp.Transfer(msg.sender, message.receiver, message.token, message.amount)
        );
    }

    /// @dev Every check of a message's content. The result lacks only its sequence number and nonce.
    function _draft(
        uint64 destChainSelector,
        Client.EVM2AnyMessage calldata request
    ) private view returns (Message memory message, bool isOrdered, uint256 fee) {
        message.destRouter = getDestRouter(destChainSelector);
        if (message.destRouter == address(0)) revert UnsupportedDestinationChain(destChainSelector);
        Lane storage lane = _lanes[destChainSelector];
        if (request.data.length > lane.maxDataBytes) revert MessageTooLarge(lane.maxDataBytes, request.data.length);

        uint256 gasLimit;
        (gasLimit, isOrdered) = ExtraArgs.decode(request.extraArgs, lane.defaultGasLimit);
        if (gasLimit > lane.maxGasLimit) revert MessageGasLimitTooHigh();
        if (isOrdered && lane.requiresOutOfOrder) revert ExtraArgOutOfOrderExecutionMustBeTrue();

        message.sourceChainSelector = CHAIN_SELECTOR;
        message.sourceRouter = address(this);
        message.destChainSelector = destChainSelector;
        message.sender = msg.sender;
        message.receiver = _addressOf(request.receiver);
        // It is no more than `maxGasLimit`, which has 32 bits.
        message.gasLimit = uint32(gasLimit);
        (message.token, message.amount) = _tokenOf(destChainSelector, request.tokenAmounts);
        message.data = request.data;

        Price memory price = _priceIn(destChainSelector, request.feeToken);
        fee = price.base + price.perByte * request.data.length + price.perGas * gasLimit;
    }

    function _tokenOf(
        uint64 destChainSelector,
        Client.EVMTokenAmount[] calldata tokenAmounts
    ) private view returns (address token, uint256 amount) {
        if (tokenAmounts.length == 0) return (address(0), 0);
        if (tokenAmounts.length > MAX_TOKENS) revert UnsupportedNumberOfTokens(tokenAmounts.length, MAX_TOKENS);
        (token, amount) = (tokenAmounts[0].token, tokenAmounts[0].amount);
        if (getLockPool(destChainSelector, token) == address(0)) revert UnsupportedToken(token);
        if (amount == 0) revert CannotSendZeroTokens();
    }

    function _priceIn(uint64 destChainSelector, address token) private view returns (Price storage) {
        if (token == address(0)) return _lanes[destChainSelector].nativePrice;
        if (token == FEE_TOKEN) return _lanes[destChainSelector].feeTokenPrice;
        FeeToken storage terms = _feeTokens[destChainSelector][token];
        if (!terms.isAccepted) revert FeeTokenNotSupported(token);
        return terms.price;
    }

    function _addressOf(bytes calldata encoded) private pure returns (address) {
        uint256 word = uint256(bytes32(encoded));
        if (encoded.length != 32 || word > type(uint160).max || word < LOWEST_RECEIVER)
            revert InvalidEVMAddress(encoded);
        return address(uint160(word));
    }
}
