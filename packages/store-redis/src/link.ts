import { AfterglowError } from '@afterglow/core/backend';
import { type Client, Connection } from './connection.js';
import { translate } from './errors.js';
import { REPLICA } from './replica.js';
import type { Settings } from './settings.js';

const RETRY_MS = 250;

/**
 * Holds the current connection to Redis, and replaces it when it ends. A call that finds it closed
 * waits for a new one. Once Redis has failed to answer, calls fail at once until it is back.
 * ioredis's own reconnecting is turned off, since its timers would keep an idle process alive.
 */
export class Link {
  readonly settings: Settings;
  private connection: Connection | undefined;
  private connecting: Promise<void> | undefined;
  private outage: AfterglowError | undefined;
  private retry: NodeJS.Timeout | undefined;
  private closed = false;

  constructor(settings: Settings) {
    this.settings = settings;
  }

  /** Runs `commands`. Calls reach Redis in the order in which they were made. */
  async run<T>(commands: (client: Client) => Promise<T>): Promise<T> {
    if (this.closed) throw this.closedError();
    if (this.outage) throw this.outage;
    if (!this.connection || this.connection.ended) this.connecting ??= this.connect();
    if (this.connecting) await this.connecting;
    const connection = this.connection as Connection;
    try {
      return await connection.run(commands);
    } catch (thrown) {
      const error = translate(thrown, this.settings);
      // After a failover, the address leads to the new primary and this connection does not.
      if (REPLICA.test(String((error.cause as Error | undefined)?.message))) connection.end(error);
      if (connection.timedOut && connection === this.connection) this.beginOutage(error);
      throw error;
    }
  }

  close(): void {
    this.closed = true;
    clearTimeout(this.retry);
    this.connection?.end(this.closedError());
  }

  private async connect(): Promise<void> {
    try {
      await this.openConnection();
      this.outage = undefined;
    } catch (thrown) {
      throw this.beginOutage(translate(thrown, this.settings));
    } finally {
      this.connecting = undefined;
    }
  }

  private async openConnection(attemptsLeft = 3): Promise<void> {
    const connection = new Connection(this.settings);
    this.connection = connection;
    try {
      await connection.connect({ keepAlive: !this.outage });
    } catch (error) {
      if (!connection.gaveUpEarly || this.closed || attemptsLeft === 1) throw error;
      await this.openConnection(attemptsLeft - 1);
    }
  }

  private beginOutage(error: AfterglowError): AfterglowError {
    this.outage = error;
    clearTimeout(this.retry);
    // A failed attempt schedules the next, and callers learn of it from `outage`.
    if (!this.closed) this.retry = setTimeout(() => this.connect().catch(() => {}), RETRY_MS).unref();
    return error;
  }

  private closedError(): AfterglowError {
    return new AfterglowError('STORE_FAILED', `The store at ${this.settings.location} is closed. Open it again.`);
  }
}
