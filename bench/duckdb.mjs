// Everyday questions, asked of Afterglow and of DuckDB with two threads each.
import { createContext } from 'afterglow-rdd';
import { requestsFile, ridersFile, ridesFile } from './data.mjs';
import { connectToDuckDb, quoted } from './duckdb-connection.mjs';
import { agree, atMost, geometricMean, inNewProcess, timed } from './measure.mjs';

const LEVELS = ['MEMORY_ONLY_SER', 'MEMORY_ONLY'];
const SUMMER = new Date('2026-06-01');

const add = (a, b) => a + b;
const largestSum = (pairs) => pairs.reduceByKey(add).values().max();
const largestSumOf = (column, rest) => `SELECT max(total) FROM (SELECT sum(${column}) total FROM ${rest})`;
const summerSeconds = (rides) =>
  rides
    .filter((ride) => ride.kind === 'electric' && ride.started >= SUMMER && ride.km > 2)
    .map((ride) => ride.seconds)
    .sum();
const summerSecondsIn = (table) =>
  `SELECT sum(seconds) FROM ${table} WHERE kind = 'electric' AND started >= '2026-06-01' AND km > 2`;

const FROM_FILES = {
  'Filter and sum a CSV file': {
    runs: 3,
    ask: ({ ridesInFile }) => summerSeconds(ridesInFile),
    sql: summerSecondsIn('rides_file'),
  },
  'Group JSON Lines': {
    runs: 3,
    ask: ({ requests }) =>
      largestSum(
        requests
          .filter(({ response }) => response.status === 200)
          .map(({ request, response }) => [request.url, response.bytes]),
      ),
    sql: largestSumOf('response.bytes', 'requests WHERE response.status = 200 GROUP BY request.url'),
  },
  'Fill the cache': {
    runs: 1,
    ask: async ({ rides, riders }) => (await rides.count()) + (await riders.count()),
    sql: `CREATE TABLE rides AS FROM rides_file; CREATE TABLE riders AS FROM riders_file;
      SELECT (SELECT count(*) FROM rides) + (SELECT count(*) FROM riders)`,
  },
};

const CACHED = {
  'Filter and sum': { ask: ({ rides }) => summerSeconds(rides), sql: summerSecondsIn('rides') },
  'Search a text': {
    ask: ({ rides }) => rides.filter((ride) => ride.comment.includes('brakes')).count(),
    sql: "SELECT count(*) FROM rides WHERE comment LIKE '%brakes%'",
  },
  'Sum by 9 pairs of keys': {
    ask: ({ rides }) => largestSum(rides.map(({ plan, kind, seconds }) => [[plan, kind], seconds])),
    sql: largestSumOf('seconds', 'rides GROUP BY plan, kind'),
  },
  'Sum by 150,000 keys': {
    ask: ({ rides }) => largestSum(rides.map((ride) => [ride.rider, ride.seconds])),
    sql: largestSumOf('seconds', 'rides GROUP BY rider'),
  },
  'Count distinct strings': {
    ask: ({ rides }) =>
      rides
        .map((ride) => ride.bicycle)
        .distinct()
        .count(),
    sql: 'SELECT count(DISTINCT bicycle) FROM rides',
  },
  'Find the top 20': {
    ask: async ({ rides }) =>
      (await rides.top(20, (ride) => ride.km / ride.seconds)).map(({ seconds }) => seconds).reduce(add),
    sql: 'SELECT sum(seconds) FROM (FROM rides ORDER BY km / seconds DESC, id LIMIT 20)',
  },
  'Join and sum': {
    ask: ({ rides, riders }) =>
      largestSum(
        riders
          .map(({ id, district }) => [id, district])
          .join(rides.map((ride) => [ride.rider, ride.seconds]))
          .values(),
      ),
    sql: largestSumOf('seconds', 'riders JOIN rides ON rider = riders.id GROUP BY district'),
  },
};

async function timeEach(answerOf) {
  const results = {};
  for (const [name, question] of Object.entries({ ...FROM_FILES, ...CACHED }))
    results[name] = await timed(question.runs ?? 7, async () => String(await answerOf(question)));
  return results;
}

export async function askAfterglow({ files, level }) {
  const sc = await createContext({ executors: 2 });
  const columns = { id: 'number', rider: 'number', started: 'date', seconds: 'number', km: 'number' };
  const tables = {
    ridesInFile: sc.csvFile(files.rides, { columns }),
    requests: sc.jsonLines(files.requests),
    rides: sc.csvFile(files.rides, { columns }).persist(level),
    riders: sc.csvFile(files.riders, { columns: { id: 'number', born: 'number' } }).persist(level),
  };
  const results = await timeEach(({ ask }) => ask(tables));
  await sc.stop();
  return results;
}

export async function askDuckDb({ files }) {
  const connection = await connectToDuckDb();
  await connection.run(`
    CREATE VIEW rides_file AS FROM read_csv(${quoted(files.rides)}, types = { started: 'TIMESTAMP' });
    CREATE VIEW riders_file AS FROM read_csv(${quoted(files.riders)});
    CREATE VIEW requests AS FROM read_ndjson(${quoted(files.requests)})`);
  return timeEach(async ({ sql }) => (await connection.runAndReadAll(sql)).getRows()[0][0]);
}

export function run({ scale }) {
  const files = { rides: ridesFile(3e6 * scale), riders: ridersFile(), requests: requestsFile(1e6 * scale) };
  const theirs = inNewProcess(import.meta.url, 'askDuckDb', { files }).result;
  return LEVELS.flatMap((level) => {
    const ours = inNewProcess(import.meta.url, 'askAfterglow', { files, level }).result;
    const ratioOf = (name) => ours[name].ms / theirs[name].ms;
    const meanOf = (questions) => geometricMean(Object.keys(questions).map(ratioOf));
    const rows = Object.keys(ours).map((name) => {
      agree(ours[name], theirs[name]);
      const times = `${Math.round(ours[name].ms)} ms against ${Math.round(theirs[name].ms)}`;
      return { name: `${name}: ${times}`, value: ratioOf(name), unit: '×' };
    });
    return [
      ...rows,
      atMost(`Times as long as DuckDB, ${level}: cached`, meanOf(CACHED), '×', 3),
      atMost('The same, from files', meanOf(FROM_FILES), '×', 2),
    ];
  });
}
