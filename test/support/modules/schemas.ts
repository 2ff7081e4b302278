import { hash } from 'node:crypto';
import { z } from 'zod';
import { LIMITS } from './index.js';

export class Order {
  constructor(readonly size: number) {}
}

const Size = z.number().max(await Promise.resolve(LIMITS.size));
export const OrderSchema = z.object({ size: Size }).transform(({ size }) => new Order(size));
export const isSmall = (size: number) => Size.safeParse(size).success;

export function sizeOf(order: unknown) {
  const { data } = OrderSchema.safeParse(order);
  if (!data) throw new RangeError('not an order');
  return data.size;
}

export const limitsFor = (size: number) => Size.safeParse(size).success && LIMITS;

export const hashOf = (size: number) => hash('md5', String(Size.parse(size))).slice(0, 4);
