// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {BTPAddress} from "../../libraries/BTPAddress.sol";
import {BTPService} from "../BTPService.sol";
import {Asset, BTSCodec} from "./BTSCodec.sol";
import {BTSCustody} from "./BTSCustody.sol";
import {Fates} from "./Fates.sol";
import {IBTS} from "./IBTS.sol";
import {QuerySn} from "./QuerySn.sol";

uint256 constant MAX_BATCH = 15;

/// @title The transfers that a token service sends, from their start to their one answer
/// @dev Invariants:
/// 1. A transfer ends once, by a response from the network that it went to, or by an error from there or from a peer.
/// 2. Whatever is no success is refunded. Ending a transfer cannot fail, whatever its tokens and its sender do.
/// 3. No transfer is refunded for an error that was about something else. See {_onError}.
/// 4. No transfer is refunded that a service like this one has paid or will pay, whatever is lost or overtaken on the way.
///
/// A query is an empty transfer whose serial number, a {QuerySn}, names a pending one. A {BTS}
/// answers it with that transfer's response, from its records. A service without records, as icon-bridge's, refuses the
/// query itself. For a probe, that refusal counts as the transfer's: it has had no response, and a route that does not
/// change keeps its order. For an inquiry, which anyone may send, it counts for nothing.
abstract contract BTSOutbox is BTPService, BTSCustody {
    using Fates for Fates.Record;
    using QuerySn for uint256;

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

    /// @dev More than it takes to send the fees of one coin.
    uint256 private constant GATHERING_GAS = 300_000;
    /// @dev Relays pay for an inquiry and its answer, and its sender pays no fee.
    uint256 private constant INQUIRY_INTERVAL = 1 hours;

    BTSCodec internal immutable CODEC = new BTSCodec();
    /// @dev This chain's name in BTP.
    bytes32 internal immutable NETWORK_HASH;
    /// @dev Never zero, which would make the next transfer 17,100 gas dearer.
    uint128 private _pendingCountPlusOne = 1;
    /// @dev The highest serial number under which any peer has been sent a reply, queries aside.
    uint128 private _lastReplied;
    mapping(uint256 sn => Pending) private _pending;
    string[] private _networks;
    mapping(string network => Peer) private _peers;
    string private _feeAggregator;
    /// @dev The id of the last coin whose fees were looked at.
    uint256 private _lastGathered;

    event TransferStart(address indexed _from, string _to, uint256 _sn, AssetTransferDetail[] _assetDetails);
    /// @param _code Zero if it was paid, and one if it is refunded.
    event TransferEnd(address indexed _from, uint256 _sn, uint256 _code, string _response);
    /// @notice A reply has come for which nothing waits.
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

    /// @dev The same check, in less code.
    modifier onlyBMC(string calldata svc) override {
        _checkBMC(svc);
        _;
    }

    constructor(address bmc_) BTPService(bmc_, "bts") {
        NETWORK_HASH = keccak256(bytes(BTPAddress.networkOf(bmc().getBmcBtpAddress())));
    }

    /// @inheritdoc IBTS
    function transferNativeCoin(string memory _to) external payable {
        string[] memory names;
        uint256[] memory values;
        _transfer(names, values, _to);
    }

    /// @inheritdoc IBTS
    function transfer(string memory _coinName, uint256 _value, string memory _to) external {
        (string[] memory names, uint256[] memory values) = (new string[](1), new uint256[](1));
        (names[0], values[0]) = (_coinName, _value);
        _transfer(names, values, _to);
    }

    /// @inheritdoc IBTS
    function transferBatch(string[] memory _coinNames, uint256[] memory _values, string memory _to) external payable {
        _transfer(_coinNames, _values, _to);
    }

    /// @inheritdoc IBTS
    function setPeer(string memory _net, bool _isTrusted) external onlyOwner {
        Peer storage peer = _peers[_net];
        if (peer.id == 0) {
            _networks.push(_net);
            peer.id = uint32(_networks.length);
            // No transfer has this number. The first that has one then finds its slot in use, which is 17,100 gas cheaper.
            peer.fates.mark(0, Fates.CANCELLED, 0);
        }
        peer.isTrusted = _isTrusted;
        emit PeerSet(_net, _isTrusted);
    }

    /// @inheritdoc IBTS
    function setFeeAggregator(string memory _aggregator) external onlyOwner {
        _partsOf(_aggregator);
        _feeAggregator = _aggregator;
        emit FeeAggregatorSet(_aggregator);
    }

    /// @inheritdoc IBTS
    function gatherFees() external onlyOwner {
        _gatherFees(0);
    }

    /// @inheritdoc IBTS
    function inquire(uint256 _sn) external {
        Pending storage pending = _pending[_sn];
        require(block.timestamp >= pending.nextInquiryAt, InquiryTooSoon(pending.nextInquiryAt));
        pending.nextInquiryAt = uint56(block.timestamp + INQUIRY_INTERVAL);
        _query(_sn, false);
    }

    /// @inheritdoc IBTS
    function probe(uint256 _sn) external onlyOwner {
        _query(_sn, true);
    }

    function hasPendingRequest() external view returns (bool) {
        return _pendingCountPlusOne > 1;
    }

    function feeAggregator() public view returns (string memory) {
        return _load(_feeAggregator);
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

    function _onError(string calldata failedAt, uint256 sn, uint256 code, string calldata reason) internal override {
        (uint256 transferSn, bool isProbe) = _unmarked(sn);
        (string memory network, ) = _split(failedAt);
        if (!_mayFail(_pending[transferSn], network, isProbe)) return;
        if (isProbe ? _hasReachedService(code) : _isNoReply(sn)) _end(transferSn, false, reason);
        else if (!isProbe) _query(sn, true);
    }

    function _onFeeGathering(string calldata aggregator) internal override {
        require(keccak256(bytes(aggregator)) == keccak256(bytes(feeAggregator())), NotTheAggregator(aggregator));
        _gatherFees(GATHERING_GAS);
    }

    /// @param problem Empty for a success.
    function _reply(string memory network, uint256 sn, uint256 kind, string memory problem) internal {
        if (sn > _lastReplied && sn <= type(uint128).max) _lastReplied = uint128(sn);
        _sendAs(network, sn, CODEC.encodeReply(kind, bytes(problem).length == 0 ? OK : FAILED, problem));
    }

    function _checkPeer(string memory network) internal view {
        require(isPeer(network), NotPeer(network));
    }

    function _fatesOf(string memory network) internal view returns (Fates.Record storage) {
        return _peers[network].fates;
    }

    /// @dev How other chains name an account of this one.
    function _textOf(address account) internal view virtual returns (string memory) {
        return CODEC.toHex(account);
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
        _start(msg.sender, to, parts);
    }

    function _take(Coin storage coin, uint256 gross) private returns (Part memory) {
        uint256 limit = _limitOf(coin);
        if (gross > limit) revert AboveLimit(_nameOf(coin.id), gross, limit);
        uint256 fee = (gross * coin.feeNumerator) / FEE_DENOMINATOR + coin.fixedFee;
        if (gross <= fee) revert NotAboveFee(_nameOf(coin.id), gross, fee);
        _lock(coin, uint120(gross));
        return Part(coin.id, uint120(gross - fee), uint120(fee));
    }

    /// @dev It goes on where it has left off, so that coins which come back refused do not keep the others waiting.
    /// @param reserve It stops with this much gas left. Zero for a caller whose gas is estimated, which would then be none.
    function _gatherFees(uint256 reserve) private {
        uint256 sent = 0;
        for (uint256 i = 0; i < _lastCoinId() && sent < MAX_BATCH && gasleft() > reserve; ++i) {
            Coin storage coin = _coin(_lastGathered = (_lastGathered % _lastCoinId()) + 1);
            if (coin.accrued == 0) continue;
            Part[] memory parts = new Part[](1);
            parts[0] = Part(coin.id, _lockFees(coin), 0);
            _start(address(this), feeAggregator(), parts);
            ++sent;
        }
    }

    /// @dev The parts are locked.
    function _start(address from, string memory to, Part[] memory parts) private {
        (string memory network, string memory account) = _partsOf(to);
        _checkPeer(network);
        if (address(guard()) != address(0)) guard().checkSending();
        (uint256 sn, uint256 count) = (_nextSn(), parts.length);
        Pending storage pending = _pending[sn];
        (pending.from, pending.peerId, pending.count) = (from, _peers[network].id, uint8(count));
        ++_pendingCountPlusOne;

        Asset[] memory assets = new Asset[](count);
        AssetTransferDetail[] memory details = new AssetTransferDetail[](count);
        for (uint256 i = 0; i < count; ++i) {
            Part memory part = parts[i];
            string memory name = _nameOf(part.coinId);
            pending.parts[i] = part;
            assets[i] = Asset(name, part.value);
            details[i] = AssetTransferDetail(name, part.value, part.fee);
        }
        emit TransferStart(from, to, sn, details);
        _sendTransfer(network, sn, _textOf(from), account, assets);
    }

    function _query(uint256 sn, bool isProbe) private {
        uint256 peerId = _pending[sn].peerId;
        require(peerId != 0, NotPending(sn));
        uint256 querySn = QuerySn.inquiry(NETWORK_HASH, sn);
        Asset[] memory none;
        _sendTransfer(_load(_networks[peerId - 1]), isProbe ? querySn.asProbe() : querySn, "", "", none);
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

    function _checkBMC(string calldata svc) private view {
        require(msg.sender == address(bmc()), CallerNotBMC(msg.sender));
        require(bytes(svc).length == 3 && bytes3(bytes(svc)) == "bts", WrongService(svc));
    }

    function _isTo(Pending storage pending, string memory network) private view returns (bool) {
        return pending.count != 0 && pending.peerId == _peers[network].id;
    }

    /// @dev Its destination may say that it has failed, and so may any peer, which can be a hub on the way. Of a probe, a
    /// hub's error proves nothing, since the transfer may have got through before.
    function _mayFail(Pending storage pending, string memory network, bool isProbe) private view returns (bool) {
        return _isTo(pending, network) || (!isProbe && pending.count != 0 && isPeer(network));
    }

    /// @dev A reply travels under its request's serial number, so an error may be about a reply of ours to any peer, and
    /// not about our transfer of that number. Where that can be, a probe must follow.
    function _isNoReply(uint256 sn) private view returns (bool) {
        return sn > _lastReplied;
    }

    function _unmarked(uint256 sn) private view returns (uint256 transferSn, bool isProbe) {
        isProbe = sn.isProbeBy(NETWORK_HASH);
        transferSn = isProbe ? sn.transferOf() : sn;
    }

    function _partsOf(string memory btpAddress) private view returns (string memory network, string memory account) {
        (network, account) = _split(btpAddress);
        require(bytes(network).length != 0, BTPAddress.InvalidBTPAddress(btpAddress));
    }

    function _split(string memory btpAddress) private view returns (string memory network, string memory account) {
        return CODEC.split(btpAddress);
    }

    /// @dev A probe that fails before it has reached the destination's service proves nothing either.
    function _hasReachedService(uint256 code) private pure returns (bool) {
        return code > LAST_BMC_ERROR;
    }
}
