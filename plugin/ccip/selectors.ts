import { id as keccakOfText } from "ethers";

/** From Chainlink's public list (smartcontractkit/chain-selectors), so that applications need no other numbers. */
const KNOWN: readonly (readonly [chainId: number, selector: bigint, name: string])[] = [
  [1, 5009297550715157269n, "Ethereum"],
  [10, 3734403246176062136n, "Optimism"],
  [25, 1456215246176062136n, "Cronos"],
  [56, 11344663589394136015n, "BSC"],
  [100, 465200170687744372n, "Gnosis"],
  [137, 4051577828743386545n, "Polygon"],
  [8453, 15971525489660198786n, "Base"],
  [31337, 7759470850252068959n, "anvil"],
  [42161, 4949039107694359620n, "Arbitrum"],
  [42220, 1346049177634351622n, "Celo"],
  [43114, 6433500567565415381n, "Avalanche"],
  // Testnets
  [97, 13264668187771770619n, "BSC Testnet"],
  [296, 222782988166878823n, "Hedera Testnet"],
  [300, 6898391096552792247n, "ZKsync Sepolia"],
  [338, 2995292832068775165n, "Cronos Testnet"],
  [919, 829525985033418733n, "Mode Sepolia"],
  [998, 4286062357653186312n, "HyperEVM Testnet"],
  [1112, 9284632837123596123n, "WEMIX Testnet"],
  [1301, 14135854469784514356n, "Unichain Sepolia"],
  [1328, 1216300075444106652n, "Sei Testnet"],
  [1946, 686603546605904534n, "Soneium Minato"],
  [2021, 13116810400804392105n, "Ronin Saigon"],
  [2442, 1654667687261492630n, "Polygon zkEVM Cardona"],
  [4202, 5298399861320400553n, "Lisk Sepolia"],
  [4801, 5299555114858065850n, "World Chain Sepolia"],
  [5003, 8236463271206331221n, "Mantle Sepolia"],
  [5611, 13274425992935471758n, "opBNB Testnet"],
  [10143, 2183018362218727504n, "Monad Testnet"],
  [10200, 8871595565390010547n, "Gnosis Chiado"],
  [11124, 16235373811196386733n, "Abstract Testnet"],
  [14601, 1763698235108410440n, "Sonic Testnet"],
  [17000, 7717148896336251131n, "Holesky"],
  [33111, 9900119385908781505n, "ApeChain Curtis"],
  [43113, 14767482510784806043n, "Avalanche Fuji"],
  [44787, 3552045678561919002n, "Celo Alfajores"],
  [57054, 3676871237479449268n, "Sonic Blaze"],
  [59141, 5719461335882077547n, "Linea Sepolia"],
  [59902, 3777822886988675105n, "Metis Sepolia"],
  [80002, 16281711391670634445n, "Polygon Amoy"],
  [80069, 7728255861635209484n, "Berachain Bepolia"],
  [84532, 10344971235874465080n, "Base Sepolia"],
  [421614, 3478487238524512106n, "Arbitrum Sepolia"],
  [534351, 2279865765895943307n, "Scroll Sepolia"],
  [560048, 10380998176179737091n, "Hoodi"],
  [763373, 9763904284804119144n, "Ink Sepolia"],
  [808813, 5535534526963509396n, "BOB Sepolia"],
  [11142220, 3761762704474186180n, "Celo Sepolia"],
  [11155111, 16015286601757825753n, "Sepolia"],
  [11155420, 5224473277236331295n, "OP Sepolia"],
  [168587773, 2027362563942762617n, "Blast Sepolia"],
  [999999999, 16244020411108056671n, "Zora Sepolia"],
];

/** A chain that is not listed gets one from its id. Like the listed ones, that is too large for a JavaScript number. */
export function defaultSelector(chainId: number): bigint {
  const known = KNOWN.find(([id]) => id === chainId);
  return known?.[1] ?? (BigInt(keccakOfText(`chain selector ${chainId}`)) >> 192n) | (1n << 63n);
}

export function describeSelector(selector: bigint): string {
  const name = KNOWN.find(([, it]) => it === selector)?.[2];
  return name ? `${name} (selector ${selector})` : `selector ${selector}`;
}
