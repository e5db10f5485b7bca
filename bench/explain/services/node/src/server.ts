// First, so that node:http is instrumented before Fastify loads it.
import "./tracing.js";
import fastify from "fastify";
import { productsOf, search } from "./catalogue.js";
import { withImages } from "./images.js";
import { recentOrders } from "./orders.js";
import { quote } from "./pricing.js";
import { uniqueTags } from "./tags.js";

const app = fastify();

app.get("/products", async () => withImages(productsOf("garden").slice(0, 120)));
app.get("/tags", async () => {
  const tags = uniqueTags(productsOf("kitchen"));
  return { count: tags.length, first: tags.slice(0, 50) };
});
app.get<{ Querystring: { q: string } }>("/search", async ({ query }) => search(query.q));
app.get("/quote", async () => quote(productsOf("tools")));
app.get("/orders", async () => recentOrders());

void app.listen({ port: Number(process.env.PORT), host: "127.0.0.1" });
