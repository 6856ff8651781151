import type { Lines } from "../words";
import { AnchorJournal } from "./journal";

/** A `Protocol`, which is checked where it is listed, since that type is on this same floor. */
export const ANCHORING = {
  name: "anchor",
  title: "anchor",
  carries: "blocks",
  journal: (lines: Lines) => new AnchorJournal(lines),
} as const;
