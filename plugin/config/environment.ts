import { CrosschainError, printable } from "../errors";

/** The process's environment, or one file. */
export interface Layer {
  /** For people: a file's name, or "the environment". */
  readonly name: string;
  readonly values: ReadonlyMap<string, string>;
}

export interface Setting {
  readonly value: string;
  /** The layer that sets it, and those that its references lead to. */
  readonly origin: string;
}

const REFERENCE = /\$\{([A-Za-z_]\w*)\}/g;
const MAX_REFERENCES = 256;
const MAX_VALUE_LENGTH = 1024 * 1024;

/** Variables in layers, of which the first that has one wins. `${NAME}` is the only expansion. */
export class Environment {
  /** @param outer Gives a last layer, which only references reach. */
  constructor(
    readonly layers: readonly Layer[],
    private readonly outer: () => Layer | undefined = () => undefined,
  ) {}

  /** The name of the layer that sets a variable. */
  originOf(name: string): string | undefined {
    return this.layers.find(({ values }) => values.has(name))?.name;
  }

  /** An empty value hides those of later layers, and counts as none. */
  get(name: string): Setting | undefined {
    const index = this.layers.findIndex(({ values }) => values.has(name));
    const layer = this.layers[index];
    if (!layer) return undefined;
    const subject = `${name} in ${layer.name}`;
    const origins = new Set([layer.name]);
    let references = 0;

    // A variable that is being expanded is looked up below the layer that it came from. That is how
    // `PRIVATE_KEY=${PRIVATE_KEY}` reaches the key, and why no cycle can last.
    const expand = (text: string, open: ReadonlyMap<string, number>): string => {
      let length = text.length;
      return text.replace(REFERENCE, (_, other: string) => {
        if (++references > MAX_REFERENCES)
          throw new CrosschainError(`${subject} takes more than ${MAX_REFERENCES} references to expand.`);
        const found = this.find(other, (open.get(other) ?? -1) + 1);
        if (!found) {
          throw new CrosschainError(
            `${subject} refers to \${${printable(other, 60)}}, which is not set. ` +
              "Set it in the environment, in .env.local, in .env, or in the parent project's .env.",
          );
        }
        origins.add(found.layer.name);
        const value = expand(found.layer.values.get(other) ?? "", new Map([...open, [other, found.index]]));
        if ((length += value.length) > MAX_VALUE_LENGTH)
          throw new CrosschainError(`${subject} expands to more than 1 MiB.`);
        return value;
      });
    };
    const value = expand(layer.values.get(name) ?? "", new Map([[name, index]])).trim();
    return value === "" ? undefined : { value, origin: [...origins].join(", via ") };
  }

  private find(name: string, from: number): { layer: Layer; index: number } | undefined {
    for (let index = from; index <= this.layers.length; index++) {
      const layer = this.layers[index] ?? this.outer();
      if (layer?.values.has(name)) return { layer, index };
    }
    return undefined;
  }
}
