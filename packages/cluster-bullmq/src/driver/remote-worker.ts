import { AfterglowError } from '@afterglow/core';
import { asStoreError, type Deferred, deferred, messageOf, type RuntimeListener } from '@afterglow/core/internal';
import type { ToDriver, ToWorker, Welcome } from '../protocol.js';
import type { Attachments } from '../transport/attachments.js';
import { Line } from '../transport/line.js';
import type { PubSub } from '../transport/pub-sub.js';

const LEASES_OF_SILENCE = 2;

export interface RemoteWorkerOptions {
  pubSub: PubSub;
  lineId: string;
  leaseMs: number;
  workerLeaseMs: number | undefined;
  host: string;
  listener: RuntimeListener;
  /** Its number of executors has changed. */
  onChange(): void;
  /** An executor has sent its first message, or was lost before that because of `failure`. */
  onStart(failure?: string): void;
  onRefusal(error: AfterglowError): void;
}

/** The driver's view of one worker, for as long as their line lasts. */
export class RemoteWorker {
  readonly #options: RemoteWorkerOptions;
  readonly #line: Line<ToWorker, ToDriver>;
  /** By id. Each resolves when its executor is lost. */
  readonly #executors = new Map<string, Deferred<void>>();
  /** The executors that have sent no message yet. */
  readonly #starting = new Set<string>();
  readonly #welcomed = deferred();
  readonly #answered = deferred();
  readonly #ended = deferred();

  constructor(options: RemoteWorkerOptions) {
    const { pubSub, lineId, leaseMs, workerLeaseMs } = options;
    this.#options = options;
    this.#line = new Line({
      pubSub,
      id: lineId,
      side: 'driver',
      leaseMs,
      // A lease expires by Redis's clock. If that steps back, a dead worker keeps its lease, so watch for silence too.
      silenceMs: workerLeaseMs && LEASES_OF_SILENCE * Math.max(leaseMs, workerLeaseMs),
      onPacket: (packet) => this.#receive(packet),
      onEnd: (reason) => {
        this.#loseAll(reason);
        this.#answered.resolve();
        this.#ended.resolve();
      },
    });
  }

  get executorCount(): number {
    return this.#executors.size;
  }

  get startedCount(): number {
    return this.#executors.size - this.#starting.size;
  }

  get ended(): Promise<void> {
    return this.#ended.promise;
  }

  /** Resolves once the worker has added its executors, or will not. */
  async welcome(welcome: Omit<Welcome, 'probeKey'>, attachments: Attachments): Promise<void> {
    try {
      const [probeKey] = await Promise.all([attachments.put(Uint8Array.of(1)), this.#line.listen()]);
      // Inline whatever its size, since it tells the worker where the exchange store is.
      this.#line.send({ ...welcome, probeKey });
      this.#line.attachments = attachments;
    } catch (error) {
      this.#options.onRefusal(asStoreError(error));
      await this.#line.close(messageOf(error));
    }
    this.#welcomed.resolve();
    await this.#answered.promise;
  }

  /** Resolves once the worker has freed what the application had there. */
  async release(): Promise<void> {
    // A welcome after the goodbye would start executors that nothing ends.
    await this.#welcomed.promise;
    this.#line.send({ type: 'goodbye' });
    await this.ended;
  }

  abort(reason: string): void {
    this.#line.abort(reason);
  }

  #receive(packet: ToDriver): void {
    const { listener, onStart, onRefusal } = this.#options;
    switch (packet.type) {
      case 'message':
        if (this.#starting.delete(packet.executorId)) onStart();
        listener.message(packet.executorId, packet.message);
        break;
      case 'added':
        for (const id of packet.executorIds) this.#add(id, packet.maxMemory);
        this.#answered.resolve();
        break;
      case 'lost':
        this.#lose(packet.executorId, packet.reason);
        break;
      case 'refused':
        onRefusal(new AfterglowError(packet.code, packet.message));
        break;
      case 'draining':
        void this.#drain();
    }
  }

  #add(executorId: string, maxMemory: number): void {
    const { listener, host, onChange } = this.#options;
    const lost = deferred();
    this.#executors.set(executorId, lost);
    this.#starting.add(executorId);
    listener.executorAdded({
      id: executorId,
      host,
      maxMemory,
      local: false,
      send: (message) => this.#line.send({ type: 'message', executorId, message }),
      kill: () => {
        this.#line.send({ type: 'kill', executorId, replace: true });
        return lost.promise;
      },
      dismiss: () => this.#line.send({ type: 'kill', executorId, replace: false }),
    });
    onChange();
  }

  async #drain(): Promise<void> {
    await Promise.all([...this.#executors.keys()].map((id) => this.#options.listener.executorDraining(id)));
    this.#loseAll('the worker was shut down');
    await this.release();
  }

  #lose(executorId: string, reason: string): void {
    this.#executors.get(executorId)?.resolve();
    this.#executors.delete(executorId);
    if (this.#starting.delete(executorId)) this.#options.onStart(reason);
    this.#options.listener.executorLost(executorId, reason);
    this.#options.onChange();
  }

  /** All of them stop taking tasks first, so that a retry is not given to another that is about to be lost. */
  #loseAll(reason: string): void {
    const { listener, host } = this.#options;
    const ids = [...this.#executors.keys()];
    for (const id of ids) void listener.executorDraining(id);
    for (const id of ids) this.#lose(id, `on ${host}, ${reason}`);
  }
}
