import { randomUUID } from 'node:crypto';
import { Socket } from 'node:net';
import { createSecureContext } from 'node:tls';
import { expect, test } from 'vitest';
import { newContext } from '../support/context.mjs';
import { failureOf } from '../support/values.mjs';

/** Each makes a function, with variables of its own. */
const makers = {
  'hidden and inherited statics'() {
    class Limits {}
    Object.defineProperty(Limits, 'MOST', { value: 5 });
    Limits[Symbol.for('unit')] = 'cm';
    function Parent() {}
    Parent.kind = 'parent';
    function Child() {}
    Object.setPrototypeOf(Child, Parent);
    return () => [Limits.MOST, Limits[Symbol.for('unit')], Object.keys(Limits), Child.kind];
  },
  'getters on prototypes'() {
    function Square(side) {
      this.side = side;
    }
    Square.prototype = {
      get area() {
        return this.side ** 2;
      },
    };
    class Circle {
      radius = 1;
      get width() {
        return 2 * this.radius;
      }
    }
    Object.defineProperties(Circle.prototype, {
      half: {
        get() {
          return this.radius / 2;
        },
      },
      width: {
        set(width) {
          this.radius = width / 2;
        },
      },
    });
    return () => {
      const circle = Object.assign(new Circle(), { width: 8 });
      return [new Square(3).area, circle.half, circle.width];
    };
  },
  'a prototype that inherits from a plain object'() {
    function Dog() {}
    Dog.prototype = Object.create({ speak: () => 'woof' });
    return () => new Dog().speak();
  },
  'setters, and getters that depend on state'() {
    const cart = {
      prices: [1],
      get count() {
        return this.prices.length;
      },
      set extra(price) {
        this.prices.push(price);
      },
    };
    return () => {
      cart.extra = 5;
      return cart.count;
    };
  },
  'getters that count, throw, or make a new object each time'() {
    const tickets = {
      last: 0,
      get next() {
        return ++this.last;
      },
      get broken() {
        throw new Error('unused');
      },
      get blank() {
        return {};
      },
    };
    return () => [tickets.next, tickets.next, new Set([tickets.blank, tickets.blank]).size];
  },
  'hidden and symbol-keyed fields'() {
    const key = Symbol.for('key');
    const config = Object.defineProperties({ open: 1 }, { secret: { value: { pin: 2 } }, [key]: { value: 3 } });
    const list = Object.defineProperty(Object.assign(new Array(5000).fill(1), { [key]: 4 }), 'total', { value: 5 });
    return () => [config.secret.pin, config[key], Object.keys(config), list[key], list.total];
  },
  'frozen, sealed and read-only objects'() {
    const frozen = Object.freeze({ n: 1, list: Object.freeze([1]) });
    const sealed = Object.seal({ n: 1 });
    const fixed = Object.defineProperty({}, 'n', { value: 1, enumerable: true });
    return () => [
      Object.isFrozen(frozen.list),
      [frozen, sealed, fixed].map((each) => [Reflect.set(each, 'n', 2), Reflect.set(each, 'other', 2)]),
    ];
  },
  "a RegExp's lastIndex"() {
    const sticky = Object.assign(/\d/y, { lastIndex: 1 });
    return () => sticky.exec('12')[0];
  },
  'the length, name and fields of functions'() {
    const add = (a, b, c) => a + b + c;
    const bound = Object.assign(add.bind(null, 1), { note: 'bound' });
    const curried = Object.defineProperty((...values) => values, 'length', { value: 2 });
    class Pair {
      constructor(a, b) {
        this.both = [a, b];
      }
    }
    const FromOne = Pair.bind(null, 1);
    return () => [bound.length, bound.name, bound.note, curried.length, new FromOne(2).both];
  },
  'fields on typed arrays, URLs and boxed values'() {
    const values = [new Float32Array(4), new Uint8Array(5000), Buffer.alloc(100), new URL('a:b'), Object('text')];
    for (const [index, value] of values.entries()) value.note = index;
    return () => values.map(({ note }) => note);
  },
  'views that share a buffer'() {
    const float = new Float32Array(2);
    const bits = new Uint32Array(float.buffer, 4);
    const bytes = Buffer.from('abcdef');
    const tail = bytes.subarray(3);
    return () => {
      float[1] = 1;
      tail[0] = 88;
      return [bits[0], String(bytes)];
    };
  },
  'the rest of the buffer behind a view'() {
    const body = Uint8Array.of(7, 8, 9).subarray(1);
    return () => [body.byteOffset, new Uint8Array(body.buffer)[0]];
  },
  proxies() {
    const target = { a: 1 };
    const counts = new Proxy(target, { get: (known, key) => known[key] ?? 0 });
    const strict = new Proxy(new Map([[1, 2]]), { get: (map, key) => map[key].bind(map) });
    return () => {
      counts.b++;
      return [counts.c, Object.entries(counts), target.b, strict.get(1)];
    };
  },
  'computed names in a class'() {
    const Kind = { click: 'c', size: 's' };
    const registered = Symbol.for('handler');
    const prefix = ['on'];
    class Handlers {
      [Kind.size] = 3;
      [Kind.click]() {
        return Kind.click;
      }
      [registered]() {
        return 2;
      }
      static get [`${prefix[0]}Load`]() {
        return 4;
      }
    }
    return () => [new Handlers().c(), new Handlers()[Symbol.for('handler')](), new Handlers().s, Handlers.onLoad];
  },
};

test('a captured value arrives whole, so that a function gives what it gives on the driver', async () => {
  const sc = await newContext();
  for (const [name, make] of Object.entries(makers)) {
    const rdd = sc.range(0, 2, 1, 2).map(make());
    expect.soft(await rdd.collect().catch(String), name).toEqual([make()(), make()()]);
  }
});

test('a lazy getter gives the driver and all tasks one answer', async () => {
  const sc = await newContext();
  const run = {
    get id() {
      this._id ??= randomUUID();
      return this._id;
    },
    get seed() {
      if (this._seed === undefined) this._seed = Math.random();
      return this._seed;
    },
    get salt() {
      if (this._salt) return this._salt;
      Object.defineProperty(this, '_salt', { value: Math.random() });
      return this._salt;
    },
    get fresh() {
      this._base ||= Math.random();
      return this._base + Math.random();
    },
  };
  const read = () => [run.id, run.seed, run.salt];
  const tasks = sc.range(0, 2, 1, 2);
  expect(await tasks.map(read).collect()).toEqual([read(), read()]);
  expect(new Set(await tasks.map(() => run.fresh).collect()).size).toBe(2);
});

test('a small view leaves its large buffer behind, unless a function plainly reads that', async () => {
  const sc = await newContext();
  const view = new Uint8Array(9e6).fill(7).subarray(8, 12);
  const sizeOf = (holder) => holder.buffer;
  const records = sc.parallelize([{ buffer: 1 }], 1);
  const functions = [
    () => Buffer.from(view.buffer, view.byteOffset, view.byteLength).length + 4,
    () => new DataView(view.buffer, view.byteOffset + 1, 1).getUint8(0) + 1,
    (record) => record.buffer + view[0],
    (record) => sizeOf(record) + view[0],
  ];
  for (const fn of functions) expect.soft(await records.map(fn).first(), String(fn)).toBe(8);
  expect(sc.warnings).toEqual([]);
  expect(await records.map(() => view.buffer.byteLength).first()).toBe(9e6);
  expect(sc.warnings.splice(0)).toMatchObject([{ code: 'LARGE_CAPTURE' }]);
});

test('a large hidden field travels only if some code names it', async () => {
  const sc = await newContext();
  const one = sc.range(0, 1);
  const hide = (holder, size) => Object.defineProperty(holder, 'raw', { value: Buffer.alloc(size) });
  const [large, medium] = [hide({ a: 1 }, 9e6), hide({}, 2e6)];
  const counted = hide(
    {
      get size() {
        return this.raw.length;
      },
    },
    2e6,
  );
  const shared = sc.broadcast(medium);
  expect(await one.map(() => large.a).first()).toBe(1);
  expect(await one.map(() => medium.raw.length).first()).toBe(2e6);
  expect(await one.map(() => [counted.size, shared.value.raw.length]).first()).toEqual([2e6, 2e6]);
  expect(sc.warnings).toEqual([]);
  expect(await failureOf(one.map(() => large['RAW'.toLowerCase()].length).count())).toMatchObject({
    code: 'NOT_TRANSFERABLE',
    message: expect.stringMatching(/"raw".*"large".*large hidden field/),
  });
});

test('a broadcast arrives whole', async () => {
  const sc = await newContext();
  const table = Object.defineProperty({ rows: new Proxy({}, { get: () => 'default' }) }, 'size', { value: 2 });
  const shared = sc.broadcast(Object.freeze(table));
  const read = () => [shared.value.size, shared.value.rows.any, Object.isFrozen(shared.value)];
  expect(await sc.range(0, 1).map(read).first()).toEqual([2, 'default', true]);
});

test('a part that cannot travel is refused where it is used, and does no harm where it is not', async () => {
  const sc = await newContext();
  const one = sc.range(0, 1);
  const socket = new Socket();
  let issued = 0;
  const service = {
    limit: 5,
    get isOpen() {
      return this.limit > 0 && !socket.destroyed;
    },
    get isIdle() {
      return this.socket.bytesRead === 0;
    },
    get ticket() {
      return ++issued;
    },
    set level(level) {
      socket.level = level;
    },
  };
  Object.defineProperty(service, 'socket', { value: socket });
  const defaults = new Proxy({}, { get: () => socket.bytesRead });
  const counter = new Int32Array(new SharedArrayBuffer(4));

  expect(await one.map(() => [service.limit, service.isOpen, service.isIdle, counter[0]]).first()).toEqual([
    5,
    true,
    true,
    0,
  ]);
  expect(() => one.map(() => service.socket.destroyed)).toThrow(/"service\.socket".*Socket.*perExecutor/);
  expect(() => one.map(() => service.ticket)).toThrow(/"service\.ticket".*assigns to "issued"/);
  expect(() => one.map(() => (service.level = 1))).toThrow(/"service\.level".*setter.*Socket/);
  expect(() => one.map((n) => defaults[n])).toThrow(/"defaults".*Proxy.*Socket/);
  expect(() => one.map(() => Atomics.add(counter, 0, 1))).toThrow(/"counter".*SharedArrayBuffer.*accumulator/);
  expect(await failureOf(one.map(() => Object.assign(service, { limit: 0 }).isOpen).count())).toMatchObject({
    code: 'NOT_TRANSFERABLE',
    message: expect.stringMatching(/"isOpen".*"service".*getter.*Socket/),
  });
  expect(await failureOf(one.map(() => Reflect.get(service, 'socket')).count())).toMatchObject({
    code: 'NOT_TRANSFERABLE',
    message: expect.stringMatching(/"socket".*"service".*Socket.*perExecutor/),
  });
});

test('an object that wraps a native handle is refused, as a variable and as a record', async () => {
  const sc = await newContext();
  const one = sc.range(0, 1);
  class Database {
    name = 'main';
    constructor() {
      Object.defineProperty(this, Symbol('handle'), { value: createSecureContext().context });
    }
    query() {
      return Object.getOwnPropertySymbols(this).length;
    }
  }
  const app = { limit: 5, db: new Database() };

  expect(await one.map(() => [app.limit, app.db.name]).first()).toEqual([5, 'main']);
  expect(() => one.map(() => app.db.query())).toThrow(/"app\.db".*Database.*native handle.*perExecutor/);
  expect(() => sc.broadcast(app.db)).toThrow(/Database.*native handle/);
  expect(await failureOf(one.map(() => Object.values(app)[1].query()).count())).toMatchObject({
    code: 'NOT_TRANSFERABLE',
  });
  expect(await failureOf(one.map(() => ({ db: new Database() })).collect())).toMatchObject({
    code: 'NOT_STORABLE',
    message: expect.stringMatching(/record\.db.*native handle/),
  });
});

test('a stored record keeps its lastIndex, the fields of a URL or a typed subclass, and the getters of its class', async () => {
  const sc = await newContext();
  class Matrix extends Float64Array {
    rows = 2;
  }
  Object.defineProperty(Matrix.prototype, 'columns', {
    get() {
      return this.length / this.rows;
    },
  });
  const records = sc.range(0, 20, 1, 1).map((n) => ({
    pattern: Object.assign(/a/g, { lastIndex: n }),
    url: Object.assign(new URL('a:b'), { depth: n }),
    matrix: new Matrix(6),
  }));
  const read = records.repartition(1).map(({ pattern, url, matrix }) => [pattern.lastIndex, url.depth, matrix.columns]);
  expect((await read.collect()).at(-1)).toEqual([19, 19, 3]);
});

test('a fold may change its copy of a frozen zero', async () => {
  const sc = await newContext();
  const add = (sum, { n }) => Object.assign(sum, { n: sum.n + n });
  const records = sc.parallelize([{ n: 1 }, { n: 2 }], 2);
  expect(await records.fold(Object.freeze({ n: 0 }), add)).toEqual({ n: 3 });
});
