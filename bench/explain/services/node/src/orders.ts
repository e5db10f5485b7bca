import { type Item, type Order, selectItems, selectOrders } from "./database.js";

export async function recentOrders(): Promise<(Order & { items: Item[] })[]> {
  const orders = await selectOrders();
  const items = await selectItems(orders.map(({ id }) => id));
  return orders.map((order) => ({
    ...order,
    items: items.filter(({ orderId }) => orderId === order.id),
  }));
}
