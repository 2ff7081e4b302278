import OpenAI from 'openai';
import { z } from 'zod';
import { config } from './config.ts';

const client = new OpenAI({ baseURL: process.env.MODEL_URL, apiKey: 'none' });
const Category = z.enum(['office supplies', 'travel']);

export async function classify(text: string): Promise<z.infer<typeof Category>> {
  const reply = await client.chat.completions.create({
    model: config.model,
    messages: [{ role: 'user', content: text }],
  });
  return Category.parse(reply.choices[0]?.message.content);
}
