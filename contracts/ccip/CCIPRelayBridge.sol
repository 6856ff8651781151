// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {IPolicyEngine} from "../policy/interfaces/IPolicyEngine.sol";
import {PolicyActions} from "../policy/libraries/PolicyActions.sol";
import {IAny2EVMMessageReceiver} from "./interfaces/IAny2EVMMessageReceiver.sol";
import {ITokenPool} from "./interfaces/ITokenPool.sol";
import {Client} from "./libraries/Client.sol";
import {ExactTransfer} from "../libraries/ExactTransfer.sol";
import {TokenVault} from "./TokenVault.sol";

/// @title The destination end of the WETH bridge
/// @notice Pays transfers from its inventory, which is simply its balance. It is also the router's pool for the token.
/// @dev `ROUTER_ROLE` belongs to the router, and for direct delivery to a relayer. Its holders are believed.
/// Invariants:
/// 1. A message id is paid at most once, whichever holder of the role brings it, and by whichever function.
/// 2. A payout is the amount of the message's token, which the source has locked, and it arrives in full.
/// 3. With a policy engine, nothing is paid that it has not allowed and recorded, and what it denies stays payable.
/// So while the role's holders are honest, no more is paid out than was locked.
contract CCIPRelayBridge is IAny2EVMMessageReceiver, ITokenPool, TokenVault {
    bytes32 public constant ROUTER_ROLE = keccak256("ROUTER_ROLE");

    IPolicyEngine private _policyEngine;
    mapping(bytes32 messageId => bool) private _processed;
    mapping(uint64 sourceChainSelector => bool) private _sourceChains;
    mapping(uint64 sourceChainSelector => mapping(address sender => bool)) private _senders;

    event TransferPaid(
        bytes32 indexed messageId,
        uint64 indexed sourceChainSelector,
        address indexed recipient,
        uint256 amount
    );
    event PolicyEngineSet(address indexed engine);
    event SourceChainSet(uint64 indexed sourceChainSelector, bool isAllowed);
    event SenderSet(uint64 indexed sourceChainSelector, address indexed sender, bool isAllowed);

    error SourceChainNotAllowed(uint64 sourceChainSelector);
    error SenderNotAllowed(uint64 sourceChainSelector, address sender);
    error MalformedTransfer(bytes32 messageId);
    error TokenMismatch(address expected, address given);
    error AlreadyProcessed(bytes32 messageId);
    error InsufficientInventory(uint256 available, uint256 required);

    constructor(address router, address token_, address admin) TokenVault(token_, admin) {
        if (router.code.length == 0) revert NotAContract(router);
        _grantRole(ROUTER_ROLE, router);
    }

    /// @notice Pays a transfer from an allowed source bridge to the recipient in its `data`.
    function ccipReceive(Client.Any2EVMMessage calldata message) external onlyRole(ROUTER_ROLE) {
        bytes32 messageId = message.messageId;
        address sender = _addressIn(messageId, message.sender);
        if (!_senders[message.sourceChainSelector][sender])
            revert SenderNotAllowed(message.sourceChainSelector, sender);
        if (message.destTokenAmounts.length != 1) revert MalformedTransfer(messageId);
        Client.EVMTokenAmount calldata transfer = message.destTokenAmounts[0];
        if (transfer.token != address(TOKEN)) revert TokenMismatch(address(TOKEN), transfer.token);

        _pay(messageId, message.sourceChainSelector, _addressIn(messageId, message.data), transfer.amount);
    }

    /// @notice Pays the tokens of any sender's message to its receiver.
    function release(
        bytes32 messageId,
        uint64 sourceChainSelector,
        address receiver,
        uint256 amount
    ) external onlyRole(ROUTER_ROLE) {
        _pay(messageId, sourceChainSelector, receiver, amount);
    }

    function setSourceChain(uint64 sourceChainSelector, bool isAllowed) external onlyRole(DEFAULT_ADMIN_ROLE) {
        _sourceChains[sourceChainSelector] = isAllowed;
        emit SourceChainSet(sourceChainSelector, isAllowed);
    }

    function setSender(
        uint64 sourceChainSelector,
        address sender,
        bool isAllowed
    ) external onlyRole(DEFAULT_ADMIN_ROLE) {
        _senders[sourceChainSelector][sender] = isAllowed;
        emit SenderSet(sourceChainSelector, sender, isAllowed);
    }

    /// @notice Puts payouts under an engine, which must authorise this bridge. Zero takes them out again.
    function setPolicyEngine(IPolicyEngine engine) external onlyRole(DEFAULT_ADMIN_ROLE) {
        if (address(engine) != address(0)) {
            if (address(engine).code.length == 0) revert NotAContract(address(engine));
            // A contract that takes any call, as a Safe does, would allow every payout. It cannot answer this.
            engine.evaluateAll(PolicyActions.PAYOUT, abi.encode(TOKEN, 0, address(this)));
        }
        _policyEngine = engine;
        emit PolicyEngineSet(address(engine));
    }

    function policyEngine() external view returns (IPolicyEngine) {
        return _policyEngine;
    }

    function processedTransfers(bytes32 messageId) external view returns (bool) {
        return _processed[messageId];
    }

    /// @return flags {processedTransfers} of each id, as a byte.
    function getProcessedTransfers(bytes32[] calldata messageIds) external view returns (bytes memory flags) {
        flags = new bytes(messageIds.length);
        for (uint256 i = 0; i < messageIds.length; ++i) if (_processed[messageIds[i]]) flags[i] = 0x01;
    }

    function isSourceChainAllowed(uint64 sourceChainSelector) external view returns (bool) {
        return _sourceChains[sourceChainSelector];
    }

    function isSenderAllowed(uint64 sourceChainSelector, address sender) external view returns (bool) {
        return _senders[sourceChainSelector][sender];
    }

    /// @inheritdoc ITokenPool
    function token() external view returns (address) {
        return address(TOKEN);
    }

    /// @inheritdoc ITokenPool
    function inventory() public view returns (uint256) {
        return TOKEN.balanceOf(address(this));
    }

    function supportsInterface(bytes4 interfaceId) public view override returns (bool) {
        return interfaceId == type(IAny2EVMMessageReceiver).interfaceId || super.supportsInterface(interfaceId);
    }

    function _pay(bytes32 messageId, uint64 sourceChainSelector, address recipient, uint256 amount) private {
        if (!_sourceChains[sourceChainSelector]) revert SourceChainNotAllowed(sourceChainSelector);
        if (_processed[messageId]) revert AlreadyProcessed(messageId);
        uint256 available = inventory();
        if (available < amount) revert InsufficientInventory(available, amount);

        _processed[messageId] = true;
        _enforcePolicy(recipient, amount);
        emit TransferPaid(messageId, sourceChainSelector, recipient, amount);
        ExactTransfer.push(TOKEN, recipient, amount);
    }

    /// @dev Whatever keeps the engine from allowing it, the payout can be made later. `evaluateAll` tells the reason.
    function _enforcePolicy(address recipient, uint256 amount) private {
        if (address(_policyEngine) == address(0)) return;
        try _policyEngine.enforce(PolicyActions.PAYOUT, abi.encode(TOKEN, amount, recipient)) {
            return;
        } catch {
            revert PayoutDeferred();
        }
    }

    function _addressIn(bytes32 messageId, bytes calldata encoded) private pure returns (address) {
        uint256 word = uint256(bytes32(encoded));
        if (encoded.length != 32 || word == 0 || word > type(uint160).max) revert MalformedTransfer(messageId);
        return address(uint160(word));
    }
}
