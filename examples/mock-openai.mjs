// A stand-in for OpenAI's API on this machine, so that the example costs nothing. It counts what it is asked.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { setTimeout } from 'node:timers/promises';

/** With `busyAt`, that request is answered with "too many requests; wait a second". */
export async function startMockOpenAI({ delayMs = 20, busyAt = 0 } = {}) {
  /** Each text that was answered, and when. */
  const answered = [];
  let requests = 0;

  async function answer(request) {
    if (++requests === busyAt) return [429, { error: { message: 'Rate limit reached' } }, { 'retry-after': '1' }];
    const { input, messages } = await json(request);
    const texts = input ?? [messages.at(-1).content];
    await setTimeout(delayMs);
    if (texts.some((text) => text.length > 1000)) return [400, { error: { message: 'The text is too long' } }];
    for (const text of texts) answered.push({ text, at: performance.now() });
    if (input) return [200, { data: input.map((text, index) => ({ index, embedding: vectorOf(text) })) }];
    return [200, { choices: [{ message: { content: /refund|invoice/i.test(texts[0]) ? 'billing' : 'other' } }] }];
  }

  const server = createServer(async (request, response) => {
    const [status, body, headers] = await answer(request).catch(({ message }) => [400, { error: { message } }]);
    response.writeHead(status, { 'content-type': 'application/json', ...headers }).end(JSON.stringify(body));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { baseURL: `http://127.0.0.1:${server.address().port}/v1`, answered, stop: () => server.close() };
}

/** In base64, as the client asks for it. */
function vectorOf(text) {
  return Buffer.from(Float32Array.of(text.length, text.split(' ').length).buffer).toString('base64');
}
