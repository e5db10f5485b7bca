import { createHmac } from "node:crypto";
import type { Product } from "./catalogue.js";

interface Quote {
  totalCents: number;
  signature: string;
}

function applyDiscounts(products: Product[]): Product[] {
  const discounted: Product[] = [];
  for (const product of products) {
    const copy = { ...product };
    if (copy.cents > 10_000) copy.cents = Math.round(copy.cents * 0.9);
    discounted.push(copy);
  }
  return discounted;
}

function sign(products: Product[]): string {
  const hmac = createHmac("sha256", "quotes");
  for (const { id, name, cents } of products) hmac.update(`${id}:${name}:${cents};`);
  return hmac.digest("hex");
}

export function quote(products: Product[]): Quote {
  const priced = applyDiscounts(products);
  return { totalCents: priced.reduce((sum, { cents }) => sum + cents, 0), signature: sign(priced) };
}
