// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {Asset, BLACKLIST, RESPONSE, TOKEN_LIMIT, TRANSFER, UNKNOWN} from "./BTSCodec.sol";
import {BTSCoins} from "./BTSCoins.sol";
import {BTSControl} from "./BTSControl.sol";
import {BTSOutbox, MAX_BATCH} from "./BTSOutbox.sol";
import {Fates} from "./Fates.sol";
import {IBTS} from "./IBTS.sol";
import {QuerySn} from "./QuerySn.sol";

/// @title BTP's token service, as {IBTS} specifies it
/// @notice It is not upgradeable, and its owner cannot withdraw. Each part builds on the one before, and lists its
/// invariants: {BTSCoins}, {BTSCustody}, {BTSOutbox}. This one takes what other chains send.
/// @dev Invariants:
/// 1. Only a peer can have coins minted or paid, and only the controller can change the blacklist and the limits.
/// 2. A request takes effect in full or not at all, and gets exactly one reply or, if it reverts, one error.
/// 3. A query never reverts. If it is answered, the answer is that its transfer was paid, or else that will never happen.
/// 4. A transfer that arrives again gets the same verdict, and is not paid again. No reply is ever answered.
contract BTS is BTSOutbox {
    using Fates for Fates.Record;
    using QuerySn for uint256;

    BTSControl private immutable CONTROL;

    string private _controller;

    event TransferReceived(string indexed _from, address indexed _to, uint256 _sn, Asset[] _assetDetails);
    event ControllerSet(string network);

    /// @dev The codec's, which the service would pass on.
    error StringsInsufficientHexLength(uint256 value, uint256 length);

    /// @param nativeName Such as `btp-0x1.eth-ETH`. The fee is that coin's.
    constructor(
        address bmc_,
        address owner_,
        string memory nativeName,
        uint256 feeNumerator,
        uint256 fixedFee
    ) BTSOutbox(bmc_) BTSCoins(owner_, nativeName, feeNumerator, fixedFee) {
        CONTROL = new BTSControl(CODEC, NETWORK_HASH);
    }

    /// @inheritdoc IBTS
    function setController(string memory _net) external onlyOwner {
        _controller = _net;
        emit ControllerSet(_net);
    }

    /// @dev A call frame of its own: the sender would take an error for the word that its transfer has not arrived.
    function answerQuery(string memory network, uint256 querySn) external onlySelf {
        uint256 sn = querySn.transferOf();
        Fates.Record storage fates = _fatesOf(network);
        (uint256 fate, ) = fates.get(sn, 0);
        if (fate == Fates.PAID) return _reply(network, sn, RESPONSE, "");
        fates.mark(sn, Fates.CANCELLED, 0);
        // A reply under a transfer's number makes errors about our own of that number doubtful. Only peers may cause one.
        // Any other network is answered as for a probe, which ends its transfer just the same.
        _reply(network, isPeer(network) ? sn : querySn.asProbe(), RESPONSE, UNDELIVERED);
    }

    /// @inheritdoc IBTS
    function accountOf(string memory _text) external view returns (address) {
        return _accountOf(_text);
    }

    function controller() external view returns (string memory) {
        return _load(_controller);
    }

    function _onMessage(string calldata fromNetwork, uint256 sn, bytes calldata payload) internal override {
        string memory network = fromNetwork;
        if (sn.isQueryBy(keccak256(bytes(network)))) {
            _callSelf(gasleft(), abi.encodeCall(this.answerQuery, (network, sn)));
            return;
        }
        (uint256 kind, uint256 code, string memory text, Asset[] memory assets) = CODEC.read(payload);
        if (kind == RESPONSE) return _onResponse(network, sn, code, text);
        if (kind == TRANSFER)
            return _reply(network, sn, RESPONSE, _receiveOnce(network, sn, keccak256(payload), text, assets));
        _checkPeer(network);
        if (kind == UNKNOWN) emit UnknownResponse(network, sn);
        else if (kind == BLACKLIST || kind == TOKEN_LIMIT)
            _reply(network, sn, kind, CONTROL.carryOut(network, payload));
        else _reply(network, sn, UNKNOWN, "Unknown");
    }

    function _isController(address account) internal view override returns (bool) {
        return account == address(CONTROL);
    }

    /// @dev The account that other chains mean by `text`. Zero if it is none.
    function _accountOf(string memory text) internal view virtual returns (address) {
        return CODEC.fromHex(text);
    }

    /// @return problem Empty for a success, here and below.
    function _receiveOnce(
        string memory network,
        uint256 sn,
        bytes32 digest,
        string memory text,
        Asset[] memory assets
    ) private returns (string memory problem) {
        Fates.Record storage fates = _fatesOf(network);
        (uint256 fate, bool isSame) = fates.get(sn, digest);
        if (fate == Fates.PAID && isSame) return "";
        // Only now, since an error would have a transfer refunded that was paid while its network was a peer.
        _checkPeer(network);
        if (fate == Fates.CANCELLED || (fate == Fates.REFUSED && isSame)) return UNDELIVERED;
        problem = _receive(network, sn, _accountOf(text), assets);
        fates.mark(sn, bytes(problem).length == 0 ? Fates.PAID : Fates.REFUSED, digest);
    }

    function _receive(
        string memory network,
        uint256 sn,
        address to,
        Asset[] memory assets
    ) private returns (string memory problem) {
        if (to == address(0) || to == address(this)) return "invalid recipient";
        if (blacklist(to)) return "blacklisted recipient";
        if (assets.length == 0 || assets.length > MAX_BATCH) return "invalid batch";
        for (uint256 i = 0; i < assets.length; ++i) {
            Asset memory asset = assets[i];
            Coin storage coin = _find(asset.coinName);
            if (coin.id == 0) return "unregistered coin";
            if (asset.value > _limitOf(coin)) return "above the token limit";
        }
        if (address(guard()) != address(0)) problem = guard().checkPayout(assets);
        if (bytes(problem).length != 0) return problem;
        // The BMC gives this call an exact amount of gas, so no relay can decide whether the payment has enough.
        if (!_callSelf(Math.saturatingSub(gasleft(), FINISHING_GAS), abi.encodeCall(this.payTransfer, (to, assets))))
            return "payment failed";

        emit TransferReceived(network, to, sn, assets);
    }
}
