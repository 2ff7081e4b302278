import dayjs from 'dayjs';
import { Decimal } from 'decimal.js';
import { DateTime } from 'luxon';

export const DECIMAL = { name: 'Decimal', type: Decimal, encode: (d) => d.toString(), decode: (s) => new Decimal(s) };

export const DATE_TIME = {
  name: 'DateTime',
  type: DateTime,
  encode: (time) => [time.toMillis(), time.zoneName],
  decode: ([millis, zone]) => DateTime.fromMillis(millis, { zone }),
};

export const DAY = { name: 'dayjs', type: dayjs, encode: (day) => day.valueOf(), decode: (millis) => dayjs(millis) };
