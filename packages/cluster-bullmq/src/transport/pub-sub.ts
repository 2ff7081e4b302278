import type { EngineWarning } from '@afterglow/core/internal';

/** One process's way to publish and subscribe. It holds a lease in Redis, and its inbox lasts as long as the lease. */
export interface PubSub {
  /**
   * Resolves to how many processes with a live lease were listening. It waits while Redis is away,
   * and after a dropped connection `data` may arrive twice.
   */
  publish(topic: string, data: unknown): Promise<number>;
  /** Resolves to a function that ends the subscription. */
  subscribe<T>(topic: string, listener: (data: T) => void): Promise<() => void>;
  /** Gives up the lease, or leaves it to expire if Redis is away. Never rejects. */
  close(): Promise<void>;
}

export interface PubSubEvents {
  /** The lease ran out or was given up, and has been taken again. Messages may have been lost. */
  leaseLost(): void;
  warn(warning: EngineWarning): void;
}
