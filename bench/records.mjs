// Nested records, against plain loops on one thread.
import { createContext } from 'afterglow-rdd';
import { agree, atLeast, timed } from './measure.mjs';

function order(n) {
  const customer = (n * 7919) % 200_000;
  return {
    id: n,
    customer: { name: `customer-${customer}`, region: `region-${customer % 50}`, number: Math.floor(customer / 50) },
    items: [
      { sku: `sku-${n % 977}`, price: (n % 1000) / 4 },
      { sku: `sku-${n % 313}`, price: 2.5 },
    ],
  };
}

const totalOf = ({ items }) => ({ orders: 1, spent: items[0].price + items[1].price });
const add = (a, b) => ({ orders: a.orders + b.orders, spent: a.spent + b.spent });
const isLarge = (record) =>
  record.items[0].price > 200 &&
  record.customer.name.length +
    record.customer.region.length +
    record.items[0].sku.length +
    record.items[1].sku.length >
    35;

const KEYS = {
  string: [({ customer }) => customer.name, (key) => key],
  tuple: [({ customer }) => [customer.region, customer.number], (key) => `${key[0]}|${key[1]}`],
};

export async function run({ scale }) {
  const count = 2e6 * scale;
  const sc = await createContext();
  const orders = sc.range(0, count).map(order);
  const rows = [];
  for (const [kind, [keyOf, spell]] of Object.entries(KEYS)) {
    const plain = await timed(3, () => {
      const totals = new Map();
      for (let n = 0; n < count; n++) {
        const record = order(n);
        const key = spell(keyOf(record));
        const earlier = totals.get(key);
        totals.set(key, earlier ? add(earlier, totalOf(record)) : totalOf(record));
      }
      return totals.size;
    });
    const ours = await timed(3, () =>
      orders
        .map((record) => [keyOf(record), totalOf(record)])
        .reduceByKey(add)
        .count(),
    );
    agree(plain, ours);
    rows.push(atLeast(`reduceByKey with 200,000 ${kind} keys, against a plain loop`, plain.ms / ours.ms, '×', 1));
  }

  const built = await timed(3, () => {
    let large = 0;
    for (let n = 0; n < count; n++) if (isLarge(order(n))) large++;
    return large;
  });
  await orders.persist('MEMORY_ONLY_SER').count();
  const read = await timed(5, () => orders.filter(isLarge).count());
  agree(built, read);
  await sc.stop();
  return [
    ...rows,
    atLeast('Reading serialized records, against building them in a plain loop', built.ms / read.ms, '×', 1),
  ];
}
