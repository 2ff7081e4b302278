// A source of your own: orders from an HTTP API, with a partition for each day. Usage: node custom-source.mjs FOLDER
import { once } from 'node:events';
import { createServer } from 'node:http';
import { createContext } from 'afterglow-rdd';

// This stands in for your API. `/` lists the days, each with a revision, and `/monday` gives that day's orders.
const days = { monday: [12, 30], tuesday: [7], wednesday: [20, 1, 5] };
const server = createServer(({ url }, response) => {
  const listing = Object.entries(days).map(([day, totals]) => ({ day, revision: totals.length }));
  response.end(JSON.stringify(url === '/' ? listing : days[url.slice(1)].map((total) => ({ total }))));
}).listen(0, '127.0.0.1');
await once(server, 'listening');
const api = `http://127.0.0.1:${server.address().port}`;

async function get(path) {
  const response = await fetch(`${api}/${path}`);
  if (!response.ok) throw new Error(`GET /${path} gave status ${response.status}`);
  return response.json();
}

const orders = {
  name: 'orders',
  partitions: () => get(''),
  version: ({ revision }) => revision,
  async *read({ day }) {
    for (const { total } of await get(day)) yield { day, total };
  },
};

const sc = await createContext();
await sc.setCheckpointDir(process.argv[2] ?? 'checkpoints');
async function report() {
  const totals = sc.source(orders).map(({ total }) => total);
  console.log('Revenue:', await totals.checkpoint({ name: 'totals' }).sum());
}

await report();
days.tuesday.push(25);
await report(); // Only Tuesday is fetched again.
await sc.stop();
server.close();
