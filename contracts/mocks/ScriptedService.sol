// SPDX-License-Identifier: MIT
pragma solidity ^0.8.27;

import {IBMC} from "../btp/interfaces/IBMC.sol";
import {IBTPService} from "../btp/interfaces/IBTPService.sol";

/// @dev A service that behaves, or misbehaves, as a test tells it to.
contract ScriptedService is IBTPService {
    enum Act {
        Record,
        RevertWith,
        BurnGas,
        ReturnMegabyte,
        RevertMegabyte,
        CallBMC,
        BurnGasUnlessSimulated,
        UseNearlyAllGas
    }

    IBMC private immutable BMC;

    Act private _act;
    bytes private _data;

    event GotMessage(string from, string svc, uint256 sn, bytes32 payloadHash, uint256 gas);
    event GotError(string src, string svc, uint256 sn, uint256 code, string text);
    event GotFeeGathering(string aggregator, string svc);

    constructor(IBMC bmc) {
        BMC = bmc;
    }

    function script(Act act, bytes calldata data) external {
        (_act, _data) = (act, data);
    }

    function send(string calldata to, string calldata svc, uint256 sn, bytes calldata payload) external {
        BMC.sendMessage(to, svc, sn, payload);
    }

    function handleBTPMessage(string calldata from, string calldata svc, uint256 sn, bytes calldata payload) external {
        uint256 gas = gasleft();
        emit GotMessage(from, svc, sn, keccak256(payload), gas);
        _perform();
    }

    function handleBTPError(
        string calldata src,
        string calldata svc,
        uint256 sn,
        uint256 code,
        string calldata text
    ) external {
        emit GotError(src, svc, sn, code, text);
        _perform();
    }

    function handleFeeGathering(string calldata aggregator, string calldata svc) external {
        emit GotFeeGathering(aggregator, svc);
        _perform();
    }

    function _perform() private {
        Act act = _act;
        bytes memory data = _data;
        if (act == Act.CallBMC) {
            bool success;
            (success, data) = address(BMC).call(data);
            if (!success) act = Act.RevertWith;
        }
        if (act == Act.BurnGasUnlessSimulated && tx.gasprice != 0) act = Act.BurnGas;
        // Hashing a large area spends gas in few steps, which keeps traced runs quick.
        while (act == Act.UseNearlyAllGas && gasleft() > 40_000) {
            assembly {
                mstore(0, keccak256(0, 0x8000))
            }
        }
        assembly {
            switch act
            case 1 {
                revert(add(data, 0x20), mload(data))
            }
            case 2 {
                invalid()
            }
            case 3 {
                return(0, 0x100000)
            }
            case 4 {
                revert(0, 0x100000)
            }
        }
    }
}
