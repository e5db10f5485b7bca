import { formatQuantity } from "../../../common/quantities.js";
import { formatCpuChange, formatCpuMs } from "../../model/cpu-time.js";
import type { FlameGraph } from "../../model/flame-graph.js";
import {
  type Bar,
  barsOf,
  type FlameNode,
  matches,
  neighbourOf,
  outermostMatches,
  timeOf,
  treeOf,
} from "./flame-tree.js";

/** A change of this fraction of the whole profile gets the full colour. Scaled to the largest change, noise would too. */
const FULL_COLOUR_FRACTION = 0.3;

/** Draws a flame graph into its figure, and answers the mouse, the keys and the figure's controls. */
export class FlameView {
  private readonly graph: FlameGraph;
  private readonly unfolded: FlameNode;
  private readonly folded: FlameNode;
  private readonly area: HTMLElement;
  private zoomed: FlameNode;
  private selected: FlameNode;
  private bars = new Map<HTMLElement, Bar>();

  constructor(private readonly figure: HTMLElement) {
    this.graph = JSON.parse(figure.dataset.flame ?? "");
    this.unfolded = treeOf(this.graph, this.graph.calls);
    this.folded = treeOf(this.graph, this.graph.foldedCalls ?? []);
    this.area = this.part(".flame-frames");
    this.zoomed = this.selected = this.root;
  }

  mount(): void {
    const nodeAt = ({ target }: Event): FlameNode | undefined =>
      this.bars.get(target as HTMLElement)?.node;
    this.area.addEventListener("click", (event) => this.zoomTo(nodeAt(event) ?? this.zoomed));
    this.area.addEventListener("mousemove", (event) => this.select(nodeAt(event) ?? this.selected));
    this.area.addEventListener("keydown", (event) => this.onKey(event));
    this.part("button").addEventListener("click", () => this.zoomTo(this.root));
    this.part("[type=search]").addEventListener("input", () => this.draw());
    this.figure
      .querySelector("[type=checkbox]")
      ?.addEventListener("change", () => this.zoomTo(this.root));
    this.figure.querySelector("select")?.addEventListener("change", () => this.zoomTo(this.zoomed));
    this.draw();
  }

  private part<Part extends HTMLElement>(selector: string): Part {
    return this.figure.querySelector(selector) as Part;
  }

  private get root(): FlameNode {
    return this.figure.querySelector("[type=checkbox]:checked") ? this.folded : this.unfolded;
  }

  /** The variant whose times give the widths. */
  private get side(): number {
    return Number(this.figure.querySelector("select")?.value ?? 0);
  }

  private onKey(event: KeyboardEvent): void {
    const bars = [...this.bars.values()];
    const from = bars.find(({ node }) => node === this.selected);
    const next = from && neighbourOf(bars, from, event.key);
    if (next) this.select(next.node);
    else if (event.key === "Enter") this.zoomTo(this.selected);
    else if (event.key === "Escape") this.zoomTo(this.root);
    else return;
    event.preventDefault();
    this.part(".selected").scrollIntoView({ block: "nearest" });
  }

  private zoomTo(node: FlameNode): void {
    this.zoomed = node;
    // A function that only the other variant calls has no width.
    while (this.zoomed.caller && timeOf(this.zoomed, this.side) === 0)
      this.zoomed = this.zoomed.caller;
    this.selected = this.zoomed;
    this.draw();
    this.area.scrollTop = 0;
  }

  private draw(): void {
    const term = this.part<HTMLInputElement>("[type=search]").value.trim();
    const bars = barsOf(this.zoomed, this.side);
    this.bars = new Map(bars.map((bar) => [this.elementOf(bar, term), bar]));
    const rows = this.part(".flame-frames > div");
    rows.style.setProperty("--rows", `${(bars.at(-1)?.row ?? 0) + 1}`);
    rows.replaceChildren(...this.bars.keys());
    this.part<HTMLButtonElement>("button").disabled = this.zoomed === this.root;
    this.part("output").textContent = term && this.describeMatches(term);
    this.showSelected();
  }

  private elementOf({ node, row, left, width }: Bar, term: string): HTMLElement {
    const element = document.createElement("div");
    element.textContent = node.name;
    element.className = "frame";
    element.classList.toggle("own", node.isOwn);
    if (term) element.classList.add(matches(node, term) ? "match" : "dimmed");
    element.style.cssText = `--row: ${row}; left: ${100 * left}%; width: ${100 * width}%`;
    if (this.graph.variants.length > 1) {
      const change = (timeOf(node, 1) - timeOf(node, 0)) / Math.max(...this.root.totalMs);
      element.classList.add(change > 0 ? "grew" : "shrank");
      element.style.setProperty(
        "--strength",
        `${100 * Math.min(1, Math.abs(change) / FULL_COLOUR_FRACTION)}%`,
      );
    }
    return element;
  }

  private select(node: FlameNode): void {
    if (node === this.selected) return;
    this.selected = node;
    this.showSelected();
  }

  private showSelected(): void {
    for (const [element, { node }] of this.bars)
      element.classList.toggle("selected", node === this.selected);
    const { name, place, totalMs } = this.selected;
    this.part(".flame-details code").textContent = name;
    this.part(".flame-details small").textContent = place;
    this.part(".flame-details span").textContent = this.describeTimes(totalMs);
  }

  private describeTimes([firstMs = 0, secondMs]: readonly number[]): string {
    if (secondMs === undefined)
      return `${formatCpuMs(firstMs)} per request, ${formatQuantity(firstMs / timeOf(this.root, 0), "share")} of all`;
    const [baseline, candidate] = this.graph.variants;
    return `${formatCpuChange(secondMs - firstMs)} per request: ${formatCpuMs(firstMs)} in ${baseline}, ${formatCpuMs(secondMs)} in ${candidate}`;
  }

  private describeMatches(term: string): string {
    const found = outermostMatches(this.root, term);
    if (found.length === 0)
      return outermostMatches(this.unfolded, term).length > 0
        ? "It is in a folded library"
        : "No match";
    const totalMs = this.graph.variants.map((_, side) =>
      found.reduce((sumMs, node) => sumMs + timeOf(node, side), 0),
    );
    return `Matches take ${this.describeTimes(totalMs)}`;
  }
}
