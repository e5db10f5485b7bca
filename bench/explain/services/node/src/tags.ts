import type { Product } from "./catalogue.js";

function normalise(tag: string): string {
  return tag.trim().toLowerCase();
}

export function uniqueTags(products: Product[]): string[] {
  const seen = new Set<string>();
  for (const product of products) for (const tag of product.tags) seen.add(normalise(tag));
  return [...seen];
}
