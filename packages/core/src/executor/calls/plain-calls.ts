import type { Batch, Batches } from '../../codec/block-codec.js';
import type { Task } from '../task.js';
import type { Call, CallResults, CallWindow, Outcome } from './call-window.js';
import type { CallOperator } from './caller.js';

/** Without a memo: a call for each record or batch, in order. A position counts calls. */
export class PlainCalls implements CallResults {
  readonly #task: Task;
  readonly #size: number;
  readonly #window: CallWindow;
  readonly #calls: Call[] = [];
  #started = 0;
  #isFed = false;

  constructor(task: Task, { size }: CallOperator, window: CallWindow) {
    this.#task = task;
    this.#size = size;
    this.#window = window;
  }

  get isDone(): boolean {
    return this.#isFed && this.#calls.length === 0;
  }

  take(): Outcome | undefined {
    const [call] = this.#calls;
    if (!call?.records) return call?.error && call;
    this.#window.took(call);
    return this.#calls.shift();
  }

  waitForMore(): Promise<void> {
    return this.#window.changed();
  }

  async feed(input: Batches): Promise<void> {
    const window = this.#window;
    try {
      for await (const groups of groupsOf(input, this.#size)) {
        for (const records of groups) {
          while (this.#started < window.end && window.room === 0) await window.changed();
          const call = this.#started < window.end && (await window.start(records, this.#started));
          if (!call) return;
          this.#started++;
          this.#calls.push(call);
          if (call.records || call.error) window.announce();
          if (this.#task.isPauseDue()) await this.#task.pause();
          this.#task.throwIfOver();
        }
      }
    } catch (error) {
      this.#calls.push({ error: window.fail(this.#started, error), bytes: 0 });
    } finally {
      this.#isFed = true;
      window.announce();
    }
  }
}

/** For each batch, the groups of `size` records that it completes. */
async function* groupsOf(input: Batches, size: number): AsyncGenerator<Batch[]> {
  let group: Batch = [];
  for await (const batch of input) {
    const groups: Batch[] = [];
    for (const record of batch) {
      if (group.push(record) < size) continue;
      groups.push(group);
      group = [];
    }
    yield groups;
  }
  if (group.length > 0) yield [group];
}
