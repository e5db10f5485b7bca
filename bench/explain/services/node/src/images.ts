import type { Product } from "./catalogue.js";

function slug(name: string): string {
  return name.toLowerCase().replace(/[^a-z0-9]+/g, "-");
}

function imageUrl(product: Product): string {
  const file = `${slug(product.name)}.jpg`;
  return `https://images.example/${file}`;
}

export function withImages(products: Product[]): (Product & { image: string })[] {
  return products.map((product) => ({ ...product, image: imageUrl(product) }));
}
