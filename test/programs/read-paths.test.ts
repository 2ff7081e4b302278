import { Socket } from 'node:net';
import Fastify from 'fastify';
import { DateTime } from 'luxon';
import { expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import * as z3 from 'zod/v3';
import { newContext } from '../support/context.mjs';

test("a Fastify handler's function takes only what it reads of the request", async () => {
  const sc = await newContext({ executors: 1 });
  const numbers = sc.range(0, 5);
  const app = Fastify();
  app.get('/:unit', async (req) => ({
    equal: await numbers.filter((n) => n === Number(req.query.n)).collect(),
    labelled: await numbers.map((n) => `${n}${req.params.unit.toUpperCase()}${req.headers['x-mark'] ?? ''}`).first(),
    byKey: await numbers.map((n) => req.query[`key${n}`]).first(),
    destructured: await numbers
      .map(() => {
        const { url, body } = req;
        return [url, body?.size ?? null, req.socket.remoteAddress];
      })
      .first(),
    whole: await (async () => numbers.map(() => Object.keys(req)).first())().catch(({ message }) => message),
  }));
  const address = await app.listen({ host: '127.0.0.1', port: 0 });
  onTestFinished(() => app.close());

  for (const n of [3, 4]) {
    const url = `/cm?n=${n}&key0=a`;
    expect(await (await fetch(address + url, { headers: { 'x-mark': '!' } })).json()).toEqual({
      equal: [n],
      labelled: '0CM!',
      byKey: 'a',
      destructured: [url, null, '127.0.0.1'],
      whole: expect.stringMatching(/"req.*copy the fields/),
    });
  }
});

test('a value that is changed, called or watched through a path is still refused', async () => {
  const sc = await newContext({ executors: 'inline' });
  const one = sc.range(0, 1);
  const check = async (job) => {
    expect(await one.map(() => [job.limits.most, job.double(2), job.size]).first()).toEqual([3, 4, 5]);
    for (const fn of [() => job.limit(), () => job.count++, () => job.signal.aborted, () => job.roll])
      expect(() => one.map(fn)).toThrow(expect.objectContaining({ code: 'NOT_TRANSFERABLE' }));
  };
  await check({
    socket: new Socket(),
    signal: new AbortController().signal,
    limits: { most: 3 },
    count: 0,
    double: (n) => n * 2,
    limit() {
      return this.limits.most;
    },
    get size() {
      return this.limits.most + 2;
    },
    get roll() {
      return Math.random();
    },
  });
});

test('a part that one function changes and another reads stays one object', async () => {
  const sc = await newContext({ executors: 'inline' });
  const state = { socket: new Socket(), latest: { n: 0 } };
  const read = () => state.latest.n;
  const echo = (n) => {
    state.latest.n = n;
    return read();
  };
  expect(await sc.parallelize([1, 2]).map(echo).collect()).toEqual([1, 2]);
});

test("a package's objects give no warning for having been used on the driver", async () => {
  const sc = await newContext({ executors: 'inline' });
  const Order = z.object({ id: z.string().min(1), kind: z.enum(['a', 'b']), tags: z.array(z.string()).optional() });
  const OldOrder = z3.object({ id: z3.string().min(1), kind: z3.enum(['a', 'b']) });
  const start = DateTime.fromISO('2026-03-01', { zone: 'Europe/Paris' });
  const describe = (order) => [
    Order.safeParse(order).success,
    OldOrder.safeParse(order).success,
    start.toFormat('WW cccc'),
  ];
  const orders = [{ id: 'x', kind: 'a' }, { id: '' }];
  const expected = orders.map(describe);
  expect(await sc.parallelize(orders).map(describe).collect()).toEqual(expected);
  expect(sc.warnings).toEqual([]);
});
