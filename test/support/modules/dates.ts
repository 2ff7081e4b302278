import { isMainThread } from 'node:worker_threads';
import dayjs from 'dayjs';
import quarterOfYear from 'dayjs/plugin/quarterOfYear.js';

dayjs.extend(quarterOfYear);

export const quarterOf = (day: string) => dayjs(day).quarter();

// An executor is given the statement above, and not this one.
if (!isMainThread) throw new Error('The whole module was run again.');
