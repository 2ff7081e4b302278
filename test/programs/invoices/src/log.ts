import pino from 'pino';

export const log = pino({ name: 'invoices' }, process.stderr);
