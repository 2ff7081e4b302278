// Labels and embeds each line of some text files with the openai client, and pays once for each. Edit a file, or kill
// the job, and run it again: node examples/enrich-documents.mjs DOCUMENTS FOLDER
import { createContext, taskContext } from 'afterglow-rdd';
import OpenAI from 'openai';
import { startMockOpenAI } from './mock-openai.mjs';

const [documents, folder] = process.argv.slice(2);
const mock = await startMockOpenAI({ busyAt: 2 });
const { baseURL } = mock;

const sc = await createContext();
await sc.setCheckpointDir(`${folder}/checkpoints`);
// What perExecutor captures, such as the address and the key, is no part of the function that a memo knows.
// The client's own retries are off, since they would slip past the rate.
const openai = sc.perExecutor(() => new OpenAI({ baseURL, apiKey: 'not needed', maxRetries: 0 }));

async function classify(text) {
  const messages = [
    { role: 'system', content: 'Answer with one word: billing or other.' },
    { role: 'user', content: text },
  ];
  const { signal } = taskContext();
  const { choices } = await openai.value.chat.completions.create({ model: 'gpt-4o-mini', messages }, { signal });
  return { text, topic: choices[0].message.content };
}

async function embed(labelled) {
  const input = labelled.map(({ text }) => text);
  const { signal } = taskContext();
  const { data } = await openai.value.embeddings.create({ model: 'text-embedding-3-small', input }, { signal });
  return labelled.map((each, index) => ({ ...each, vector: data[index].embedding }));
}

const policy = {
  rate: { calls: 3000, perMs: 60_000 },
  timeoutMs: 30_000,
  retries: 5,
  retryIf: (error) => error.status !== 400,
  maxCalls: 50_000,
};
await sc
  .textFile(documents)
  .filter((line) => line !== '')
  .mapAsync(classify, { ...policy, memo: 'topics', onError: (error, text) => ({ text, failed: error.message }) })
  .filter(({ failed }) => !failed)
  .mapBatches(embed, { ...policy, memo: 'vectors', size: 100 })
  .saveAsJsonLines(`${folder}/enriched`, { overwrite: true });

console.log(`The API answered for ${mock.answered.length} texts in this run.`);
await sc.stop();
mock.stop();
