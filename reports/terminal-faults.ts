// One fault in the terminal, with its variants side by side.
import { type FaultDetail, PHASES, type VariantRecovery } from "./model/section.js";
import {
  blocksOf,
  GAP,
  paint,
  printable,
  type TerminalStyle,
  widest,
  wrap,
} from "./terminal-style.js";

const PHASE_GAP = "  ";

/** A variant's lines, all as wide as each other. */
function columnOf({ rows }: FaultDetail, variant: VariantRecovery, index: number): string[] {
  const cells = [PHASES, ...rows.map((row) => row.cells[index] ?? [])];
  const widths = PHASES.map((_, phase) => widest(cells.map((each) => each[phase] ?? "")));
  const figures = cells.map((each) =>
    each.map((cell, phase) => cell.padStart(widths[phase] ?? 0)).join(PHASE_GAP),
  );
  const words = [variant.name, variant.outcome, variant.recovery];
  const width = widest([...words, ...figures]);
  return [
    ...words.map((text) => printable(text).padEnd(width)),
    ...figures.map((text) => text.padStart(width)),
  ];
}

function noteLines({ variants }: FaultDetail, namesVariants: boolean, columns: number): string[] {
  const nameWidth = namesVariants ? widest(variants.map(({ name }) => name)) + 2 : 0;
  return variants.flatMap(({ name, notes }) =>
    notes
      .flatMap(({ term, text }) =>
        wrap(`${term}: ${text.replace(/\s+/g, " ")}`, columns - nameWidth - 4).map((line, index) =>
          index === 0 ? line : `  ${line}`,
        ),
      )
      .map(
        (line, index) =>
          `  ${printable(namesVariants && index === 0 ? name : "").padEnd(nameWidth)}${line}`,
      ),
  );
}

export function faultLines(
  fault: FaultDetail,
  namesVariants: boolean,
  style: TerminalStyle,
): string[] {
  const { colors, columns } = style;
  const { title, variants, rows } = fault;
  const labels = ["", "outcome", "recovery", "", ...rows.map(({ label }) => printable(label))];
  const labelWidth = 2 + widest(labels);
  const texts = variants.map((variant, index) => columnOf(fault, variant, index));
  const cell = (variant: number, line: number, isLast: boolean): string => {
    const padded = texts[variant]?.[line] ?? "";
    const text = isLast ? padded.trimEnd() : padded;
    if (labels[line] === "outcome") return paint(variants[variant]?.tone, text, style);
    return labels[line] === "" ? colors.bold(text) : text;
  };
  const tables = blocksOf(texts.map(widest), columns - labelWidth).flatMap((block) =>
    labels
      .map((label, line) => {
        const cells = block.map((variant) => cell(variant, line, variant === block.at(-1)));
        return [`  ${label}`.padEnd(labelWidth), ...cells].join(GAP);
      })
      .slice(namesVariants ? 0 : 1),
  );
  return [
    ...wrap(title, columns).map(colors.cyan),
    ...tables,
    ...noteLines(fault, namesVariants, columns),
  ];
}
