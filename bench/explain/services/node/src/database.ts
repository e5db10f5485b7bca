// Stands for a database on another machine: a query is a traced wait.
import { setTimeout as sleep } from "node:timers/promises";
import { trace } from "@opentelemetry/api";

export interface Order {
  id: number;
  customer: string;
}

export interface Item {
  orderId: number;
  productId: number;
  quantity: number;
}

const ORDERS: Order[] = Array.from({ length: 12 }, (_, id) => ({ id, customer: `user ${id}` }));
const ITEMS: Item[] = ORDERS.flatMap(({ id }) =>
  [1, 2, 3].map((quantity) => ({ orderId: id, productId: id * 31 + quantity, quantity })),
);
const tracer = trace.getTracer("database");

function query<Row>(statement: string, durationMs: number, rows: Row[]): Promise<Row[]> {
  return tracer.startActiveSpan(statement, async (span) => {
    await sleep(durationMs);
    span.end();
    return rows;
  });
}

export const selectOrders = (): Promise<Order[]> => query("SELECT orders", 6, ORDERS);

export function selectItems(orderIds: number[]): Promise<Item[]> {
  const rows = ITEMS.filter(({ orderId }) => orderIds.includes(orderId));
  return query("SELECT items", 1, rows);
}
