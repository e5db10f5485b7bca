export interface Product {
  id: number;
  name: string;
  category: string;
  description: string;
  cents: number;
  tags: string[];
}

const CATEGORIES = ["garden", "kitchen", "tools", "books"];
const WORDS = "oak steel linen copper folding compact classic outdoor handmade sturdy".split(" ");

const word = (index: number): string => WORDS[index % WORDS.length] ?? "";

const PRODUCTS: Product[] = Array.from({ length: 2000 }, (_, id) => ({
  id,
  name: `${word(id)} ${word(id >> 2)} item ${id}`,
  category: CATEGORIES[id % CATEGORIES.length] ?? "",
  description: Array.from({ length: 12 }, (_, place) => word(id * place + (id >> 3))).join(" "),
  cents: 199 + ((id * 7919) % 20_000),
  tags: [3, 7, 11, 13].map((prime) => `${word(prime)}-${((id >> 2) * prime) % 251}`),
}));

export function productsOf(category: string): Product[] {
  return PRODUCTS.filter((product) => product.category === category);
}

function relevance(product: Product, terms: string[]): number {
  const text = `${product.name} ${product.description}`.toLowerCase();
  let score = 0;
  for (const term of terms)
    for (let at = text.indexOf(term); at >= 0; at = text.indexOf(term, at + 1)) score += 1;
  return score;
}

export function search(query: string): { id: number; score: number }[] {
  const terms = query.toLowerCase().split(" ").filter(Boolean);
  return PRODUCTS.map((product) => ({ id: product.id, score: relevance(product, terms) }))
    .filter(({ score }) => score > 0)
    .sort((one, other) => other.score - one.score)
    .slice(0, 20);
}
