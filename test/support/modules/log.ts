import { devNull } from 'node:os';
import pino from 'pino';

const log = pino(pino.destination(devNull));
log.level = 'warn';
export default log;
