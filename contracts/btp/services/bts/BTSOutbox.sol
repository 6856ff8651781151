// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {Bytes} from "@openzeppelin/contracts/utils/Bytes.sol";
import {Strings} from "@openzeppelin/contracts/utils/Strings.sol";
import {BTPAddress} from "../../libraries/BTPAddress.sol";
import {BTPService} from "../BTPService.sol";
import {Asset, BTSCodec} from "./BTSCodec.sol";
import {BTSCustody} from "./BTSCustody.sol";
import {Fates} from "./Fates.sol";

uint256 constant MAX_BATCH = 15;

/// @title The transfers that a token service sends, from their start to their one answer
/// @dev Invariants:
/// 1. A transfer ends once, by a response from the network that it went to, or by an error from there or from a peer.
/// 2. Whatever is no success is refunded. Ending a transfer cannot fail, whatever its tokens and its sender do.
/// 3. No transfer is refunded for an error that was about something else. See {_onError}.
/// 4. No transfer is refunded that a service like this one has paid or will pay, whatever is lost or overtaken on the way.
///
/// A query is an empty transfer whose serial number is a mark of this network above that of a pending transfer. A {BTS}
/// answers it with that transfer's response, from its records. A service without records, as icon-bridge's, refuses the
/// query itself. For a probe, that refusal counts as the transfer's: it has had no response, and a route that does not
/// change keeps its order. For an inquiry, which anyone may send, it counts for nothing.
abstract contract BTSOutbox is BTPService, BTSCustody {
    using Fates for Fates.Record;

    struct AssetTransferDetail {
        string coinName;
        /// Net of the fee.
        uint256 value;
        uint256 fee;
    }

    struct Peer {
        /// From 1. A network keeps it when it is no longer trusted.
        uint32 id;
        bool isTrusted;
        Fates.Record fates;
    }

    struct Pending {
        address from;
        uint32 peerId;
        uint8 count;
        uint56 nextInquiryAt;
        Part[MAX_BATCH] parts;
    }

    uint256 internal constant OK = 0;
    uint256 internal constant FAILED = 1;
    string internal constant UNDELIVERED = "undelivered";
    /// @dev Up to this code, an error does not show that the service has seen the message. A BMC's own are 10 to 24, and
    /// ICON's gives 0 when it cannot call the service.
    uint256 private constant LAST_BMC_ERROR = 24;

    /// @dev In a query's serial number, between the mark and the transfer's number.
    uint256 internal constant IS_PROBE = 1 << 128;
    /// @dev Relays pay for an inquiry and its answer, and its sender pays no fee.
    uint256 private constant INQUIRY_INTERVAL = 1 hours;

    BTSCodec internal immutable CODEC = new BTSCodec();
    /// @dev This chain's name in BTP.
    bytes32 internal immutable NETWORK_HASH;
    /// @dev The top of the serial numbers of this service's queries, which no other chain's have.
    uint256 private immutable MARK;

    /// @dev Never zero, which would make the next transfer 17,100 gas dearer.
    uint128 private _pendingCountPlusOne = 1;
    /// @dev The highest serial number under which any peer has been sent a reply, queries aside.
    uint128 private _lastReplied;
    mapping(uint256 sn => Pending) private _pending;
    string[] private _networks;
    mapping(string network => Peer) private _peers;
    string private _feeAggregator;

    event TransferStart(address indexed _from, string _to, uint256 _sn, AssetTransferDetail[] _assetDetails);
    event TransferEnd(address indexed _from, uint256 _sn, uint256 _code, string _response);
    event UnknownResponse(string _from, uint256 _sn);
    event PeerSet(string network, bool isTrusted);
    event FeeAggregatorSet(string aggregator);

    error NotPeer(string network);
    error NotPending(uint256 sn);
    error InquiryTooSoon(uint256 allowedAt);
    error InvalidBatch();
    error Blacklisted(address account);
    error AboveLimit(string coinName, uint256 value, uint256 limit);
    error NotAboveFee(string coinName, uint256 value, uint256 fee);
    error NotTheAggregator(string aggregator);

    constructor(address bmc_) BTPService(bmc_, "bts") {
        NETWORK_HASH = keccak256(bytes(BTPAddress.networkOf(bmc().getBmcBtpAddress())));
        MARK = _markOf(NETWORK_HASH);
    }

    /// @param _to A BTP address, such as `btp://0x1.eth/0x…`.
    function transferNativeCoin(string memory _to) external payable {
        _transfer(new string[](0), new uint256[](0), _to);
    }

    /// @notice The caller must have approved the value, of a wrapped coin too.
    function transfer(string memory _coinName, uint256 _value, string memory _to) external {
        (string[] memory names, uint256[] memory values) = (new string[](1), new uint256[](1));
        (names[0], values[0]) = (_coinName, _value);
        _transfer(names, values, _to);
    }

    /// @notice At most 15 coins, of which the value of the call is the last. They all arrive, or none.
    function transferBatch(string[] memory _coinNames, uint256[] memory _values, string memory _to) external payable {
        _transfer(_coinNames, _values, _to);
    }

    /// @notice A peer's token service is believed in all that it says, and so can mint and take any amount.
    function setPeer(string memory _net, bool _isTrusted) external onlyOwner {
        Peer storage peer = _peers[_net];
        if (peer.id == 0) {
            _networks.push(_net);
            peer.id = uint32(_networks.length);
            // No transfer has this number. The first that has one then finds its slot in use, which is 17,100 gas cheaper.
            peer.fates.mark(0, Fates.CANCELLED);
        }
        peer.isTrusted = _isTrusted;
        emit PeerSet(_net, _isTrusted);
    }

    /// @param _aggregator A BTP address on a peer. Fees go nowhere else.
    function setFeeAggregator(string memory _aggregator) external onlyOwner {
        BTPAddress.networkOf(_aggregator);
        _feeAggregator = _aggregator;
        emit FeeAggregatorSet(_aggregator);
    }

    /// @notice Sends the aggregator the fees of the first 15 coins that have any, as a BMC's FeeGathering does.
    function gatherFees() external onlyOwner {
        _gatherFees();
    }

    /// @notice Has the destination of a pending transfer respond again, or cancel the transfer if it has not arrived.
    /// Anyone may call, once an hour for each transfer.
    function inquire(uint256 _sn) external {
        Pending storage pending = _pending[_sn];
        require(block.timestamp >= pending.nextInquiryAt, InquiryTooSoon(pending.nextInquiryAt));
        pending.nextInquiryAt = uint56(block.timestamp + INQUIRY_INTERVAL);
        _query(_sn, 0);
    }

    /// @notice As {inquire}, but a destination that keeps no records has the transfer refunded, unless its response comes
    /// first. Only the owner can know that it has not arrived there and had its response lost.
    function probe(uint256 _sn) external onlyOwner {
        _query(_sn, IS_PROBE);
    }

    function hasPendingRequest() external view returns (bool) {
        return _pendingCountPlusOne > 1;
    }

    function feeAggregator() public view returns (string memory) {
        return _feeAggregator;
    }

    function isPeer(string memory _net) public view returns (bool) {
        return _peers[_net].isTrusted;
    }

    function _onResponse(string memory network, uint256 sn, uint256 code, string memory text) internal {
        (uint256 transferSn, bool isProbe) = _unmarked(sn);
        Pending storage pending = _pending[transferSn];
        if (_isTo(pending, network)) _end(transferSn, code == OK && !isProbe, isProbe ? UNDELIVERED : text);
        else if (!isProbe) emit UnknownResponse(network, sn);
    }

    /// @dev A reply travels under its request's serial number, so an error may be about a reply of ours to any peer, and
    /// not about our transfer of that number. Where that can be, a probe follows. One that fails before it has reached
    /// the destination's service proves nothing, since the transfer may have got through before.
    function _onError(string calldata failedAt, uint256 sn, uint256 code, string calldata reason) internal override {
        (uint256 transferSn, bool isProbe) = _unmarked(sn);
        Pending storage pending = _pending[transferSn];
        string memory network = BTPAddress.tryNetworkOf(failedAt);
        if (!_isTo(pending, network) && (isProbe || pending.count == 0 || !isPeer(network))) return;
        if (isProbe && code <= LAST_BMC_ERROR) return;
        if (isProbe || sn > _lastReplied) _end(transferSn, false, reason);
        else _query(sn, IS_PROBE);
    }

    function _onFeeGathering(string calldata aggregator) internal override {
        require(Strings.equal(aggregator, feeAggregator()), NotTheAggregator(aggregator));
        _gatherFees();
    }

    /// @param problem Empty for a success.
    function _reply(string memory network, uint256 sn, uint256 kind, string memory problem) internal {
        if (sn > _lastReplied && sn <= type(uint128).max) _lastReplied = uint128(sn);
        _sendAs(network, sn, CODEC.encodeReply(kind, bytes(problem).length == 0 ? OK : FAILED, problem));
    }

    function _fatesOf(string memory network) internal view returns (Fates.Record storage) {
        return _peers[network].fates;
    }

    /// @dev Whether `sn` is that of a query by `network`, which no reply of that network has.
    function _isQueryBy(string memory network, uint256 sn) internal pure returns (bool) {
        return (sn >> 129) << 129 == _markOf(keccak256(bytes(network)));
    }

    /// @dev How other chains name an account of this one.
    function _textOf(address account) internal view virtual returns (string memory) {
        return Strings.toHexString(account);
    }

    /// @dev The value of the call is a further coin, unless it is zero and there are others.
    function _transfer(string[] memory names, uint256[] memory values, string memory to) private nonReentrant {
        require(!blacklist(msg.sender), Blacklisted(msg.sender));
        uint256 count = names.length + (msg.value != 0 || names.length == 0 ? 1 : 0);
        require(names.length == values.length && count <= MAX_BATCH, InvalidBatch());
        Part[] memory parts = new Part[](count);
        for (uint256 i = 0; i < names.length; ++i) {
            Coin storage coin = _registered(names[i]);
            require(coin.kind != Kind.Native, InvalidBatch());
            parts[i] = _take(coin, values[i]);
        }
        if (count > names.length) parts[count - 1] = _take(_coin(NATIVE), msg.value);
        _start(msg.sender, to, parts, count);
    }

    function _take(Coin storage coin, uint256 gross) private returns (Part memory) {
        uint256 limit = coin.limit < MAX_VALUE ? coin.limit : MAX_VALUE;
        if (gross > limit) revert AboveLimit(coin.name, gross, limit);
        uint256 fee = (gross * coin.feeNumerator) / FEE_DENOMINATOR + coin.fixedFee;
        if (gross <= fee) revert NotAboveFee(coin.name, gross, fee);
        _lock(coin, uint120(gross));
        return Part(coin.id, uint120(gross - fee), uint120(fee));
    }

    function _gatherFees() private {
        Part[] memory parts = new Part[](MAX_BATCH);
        uint256 count = 0;
        for (uint256 id = 1; id <= _lastCoinId() && count < MAX_BATCH; ++id) {
            Coin storage coin = _coin(id);
            if (coin.accrued != 0) parts[count++] = Part(coin.id, _lockFees(coin), 0);
        }
        if (count != 0) _start(address(this), feeAggregator(), parts, count);
    }

    /// @dev The first `count` of `parts` are locked.
    function _start(address from, string memory to, Part[] memory parts, uint256 count) private {
        string memory network = BTPAddress.networkOf(to);
        Peer storage peer = _peers[network];
        require(peer.isTrusted, NotPeer(network));
        uint256 sn = _nextSn();
        Pending storage pending = _pending[sn];
        (pending.from, pending.peerId, pending.count) = (from, peer.id, uint8(count));
        ++_pendingCountPlusOne;

        Asset[] memory assets = new Asset[](count);
        AssetTransferDetail[] memory details = new AssetTransferDetail[](count);
        for (uint256 i = 0; i < count; ++i) {
            pending.parts[i] = parts[i];
            assets[i] = Asset(_nameOf(parts[i].coinId), parts[i].value);
            details[i] = AssetTransferDetail(assets[i].coinName, parts[i].value, parts[i].fee);
        }
        emit TransferStart(from, to, sn, details);
        // After `btp://`, the network and a slash.
        bytes memory account = Bytes.slice(bytes(to), bytes(network).length + 7);
        _sendTransfer(network, sn, _textOf(from), string(account), assets);
    }

    /// @param flag {IS_PROBE}, or zero for an inquiry.
    function _query(uint256 sn, uint256 flag) private {
        uint256 peerId = _pending[sn].peerId;
        require(peerId != 0, NotPending(sn));
        Asset[] memory none;
        _sendTransfer(_networks[peerId - 1], MARK | flag | sn, "", "", none);
    }

    function _sendTransfer(
        string memory network,
        uint256 sn,
        string memory from,
        string memory to,
        Asset[] memory assets
    ) private {
        _sendAs(network, sn, CODEC.encodeTransfer(from, to, assets));
    }

    function _end(uint256 sn, bool hasArrived, string memory text) private {
        Pending storage pending = _pending[sn];
        address from = pending.from;
        Part[] memory parts = new Part[](pending.count);
        (pending.from, pending.peerId, pending.count, pending.nextInquiryAt) = (address(0), 0, 0, 0);
        --_pendingCountPlusOne;
        for (uint256 i = 0; i < parts.length; ++i) {
            parts[i] = pending.parts[i];
            delete pending.parts[i];
            _unlock(from, parts[i], hasArrived);
        }
        emit TransferEnd(from, sn, hasArrived ? OK : FAILED, text);
        if (hasArrived || from == address(this)) return;
        for (uint256 i = 0; i < parts.length; ++i) _tryRefund(from, parts[i]);
    }

    function _isTo(Pending storage pending, string memory network) private view returns (bool) {
        return pending.count != 0 && pending.peerId == _peers[network].id;
    }

    function _unmarked(uint256 sn) private view returns (uint256 transferSn, bool isProbe) {
        isProbe = sn >> 128 == (MARK | IS_PROBE) >> 128;
        transferSn = isProbe ? uint128(sn) : sn;
    }

    /// @dev The top bit stays clear, since BTP's serial numbers are signed.
    function _markOf(bytes32 networkHash) private pure returns (uint256) {
        return (uint256(networkHash) >> 130) << 129;
    }
}
