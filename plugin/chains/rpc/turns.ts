/** How many requests go to a node at once. */
const AT_ONCE = 16;

export async function inTurns<In, Out>(inputs: readonly In[], read: (input: In) => Promise<Out>): Promise<Out[]> {
  const outputs: Out[] = [];
  for (let i = 0; i < inputs.length; i += AT_ONCE)
    outputs.push(...(await Promise.all(inputs.slice(i, i + AT_ONCE).map(read))));
  return outputs;
}
