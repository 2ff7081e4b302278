import dayjs from 'dayjs';
import quarterOfYear from 'dayjs/plugin/quarterOfYear.js';

dayjs.extend(quarterOfYear);

export const quarterOf = (day: string) => dayjs(day).quarter();
