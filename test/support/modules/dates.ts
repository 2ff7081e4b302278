import { isMainThread } from 'node:worker_threads';
import dayjs from 'dayjs';
import 'dayjs/locale/de.js';
import quarterOfYear from 'dayjs/plugin/quarterOfYear.js';

const PLUGINS = [quarterOfYear];
for (const plugin of PLUGINS) dayjs.extend(plugin);

export const quarterOf = (day: string) => dayjs(day).quarter();
export const monthOf = (day: string) => dayjs(day).locale('de').format('MMMM');

// An executor is given the settings above, and not this statement.
if (!isMainThread) throw new Error('The whole module was run again.');
