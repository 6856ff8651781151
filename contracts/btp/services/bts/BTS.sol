// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {Strings} from "@openzeppelin/contracts/utils/Strings.sol";
import {HexAddress} from "../../../libraries/HexAddress.sol";
import {Asset, BLACKLIST, RESPONSE, TOKEN_LIMIT, TRANSFER, UNKNOWN} from "./BTSCodec.sol";
import {BTSCoins} from "./BTSCoins.sol";
import {BTSOutbox, MAX_BATCH} from "./BTSOutbox.sol";
import {Fates} from "./Fates.sol";

/// @title BTP's token service
/// @notice It is not upgradeable, and its owner cannot withdraw. Each part builds on the one before, and lists its
/// invariants: {BTSCoins}, {BTSCustody}, {BTSOutbox}. This one takes what other chains send.
/// @dev Invariants:
/// 1. Only a peer can have coins minted or paid, and only the controller can change the blacklist and the limits.
/// 2. A request takes effect in full or not at all, and gets exactly one reply or, if it reverts, one error.
/// 3. A query never reverts. If it is answered, the answer is that its transfer was paid, or else that will never happen.
contract BTS is BTSOutbox {
    using Fates for Fates.Record;

    string private _controller;

    event TransferReceived(string indexed _from, address indexed _to, uint256 _sn, Asset[] _assetDetails);
    event ControllerSet(string network);

    /// @param nativeName Such as `btp-0x1.eth-ETH`. The fee is that coin's.
    constructor(
        address bmc_,
        address owner_,
        string memory nativeName,
        uint256 feeNumerator,
        uint256 fixedFee
    ) BTSOutbox(bmc_) BTSCoins(owner_, nativeName, feeNumerator, fixedFee) {}

    /// @notice Names the peer that may change the blacklist and the limits, as ICON does in its bridge. Empty for none.
    function setController(string memory _net) external onlyOwner {
        _controller = _net;
        emit ControllerSet(_net);
    }

    /// @dev A call frame of its own: the sender would take an error for the word that its transfer has not arrived.
    function answerQuery(string memory network, uint256 querySn) external onlySelf {
        uint256 sn = uint128(querySn);
        Fates.Record storage fates = _fatesOf(network);
        if (fates.has(sn, Fates.PAID)) return _reply(network, sn, RESPONSE, "");
        fates.mark(sn, Fates.CANCELLED);
        // A reply under a transfer's number makes errors about our own of that number doubtful. Only peers may cause one.
        // Any other network is answered as for a probe, which ends its transfer just the same.
        _reply(network, isPeer(network) ? sn : querySn | IS_PROBE, RESPONSE, UNDELIVERED);
    }

    function controller() public view returns (string memory) {
        return _controller;
    }

    function _onMessage(string calldata fromNetwork, uint256 sn, bytes calldata payload) internal override {
        string memory network = fromNetwork;
        if (_isQueryBy(network, sn)) {
            _callSelf(gasleft(), abi.encodeCall(this.answerQuery, (network, sn)));
            return;
        }
        (uint256 kind, bytes memory body) = CODEC.open(payload);
        if (kind == RESPONSE) {
            (uint256 code, string memory text) = CODEC.readResponse(body);
            return _onResponse(network, sn, code, text);
        }
        require(isPeer(network), NotPeer(network));
        if (kind == UNKNOWN) {
            emit UnknownResponse(network, sn);
        } else if (kind == TRANSFER) {
            _reply(network, sn, RESPONSE, _receive(network, sn, body));
        } else if (kind != BLACKLIST && kind != TOKEN_LIMIT) {
            _reply(network, sn, UNKNOWN, "Unknown");
        } else if (!Strings.equal(network, controller())) {
            _reply(network, sn, kind, "not the controller");
        } else {
            _reply(network, sn, kind, kind == BLACKLIST ? _changeBlacklist(body) : _changeLimits(body));
        }
    }

    /// @dev The account that other chains mean by `text`. Zero if it is none.
    function _accountOf(string memory text) internal view virtual returns (address) {
        return HexAddress.tryParse(text);
    }

    /// @return problem Empty for a success, here and below.
    function _receive(string memory network, uint256 sn, bytes memory body) private returns (string memory problem) {
        Fates.Record storage fates = _fatesOf(network);
        if (fates.has(sn, Fates.CANCELLED)) return UNDELIVERED;
        (string memory text, Asset[] memory assets) = CODEC.readTransfer(body);
        address to = _accountOf(text);
        if (to == address(0) || to == address(this)) return "invalid recipient";
        if (blacklist(to)) return "blacklisted recipient";
        if (assets.length == 0 || assets.length > MAX_BATCH) return "invalid batch";
        for (uint256 i = 0; i < assets.length; ++i) {
            Coin storage coin = _find(assets[i].coinName);
            if (coin.id == 0) return "unregistered coin";
            if (assets[i].value > coin.limit || assets[i].value > MAX_VALUE) return "above the token limit";
        }
        // The BMC gives this call an exact amount of gas, so no relay can decide whether the payment has enough.
        if (!_callSelf(Math.saturatingSub(gasleft(), FINISHING_GAS), abi.encodeCall(this.payTransfer, (to, assets))))
            return "payment failed";
        fates.mark(sn, Fates.PAID);
        emit TransferReceived(network, to, sn, assets);
    }

    function _changeBlacklist(bytes memory body) private returns (string memory problem) {
        (uint256 action, string[] memory accounts, string memory network) = CODEC.readBlacklist(body);
        if (keccak256(bytes(network)) != NETWORK_HASH || action > 1) return "invalid request";
        for (uint256 i = 0; i < accounts.length; ++i)
            if (_accountOf(accounts[i]) == address(0)) return "invalid account";
        for (uint256 i = 0; i < accounts.length; ++i) _setBlacklisted(_accountOf(accounts[i]), action == 0);
    }

    function _changeLimits(bytes memory body) private returns (string memory problem) {
        (string[] memory names, uint256[] memory limits, string memory network) = CODEC.readTokenLimit(body);
        if (keccak256(bytes(network)) != NETWORK_HASH || names.length != limits.length) return "invalid request";
        for (uint256 i = 0; i < names.length; ++i) if (_find(names[i]).id == 0) return "unregistered coin";
        for (uint256 i = 0; i < names.length; ++i) _setLimit(_find(names[i]), limits[i]);
    }
}
