import { ask } from './api.js';

export const asker = { answer: ask(), encoder: new TextEncoder() };
