import type { EngineEvent } from './events.js';

const QUIET_MS = 500;
const REDRAW_MS = 100;
const CLEAR_LINE = '\r\x1b[K';

interface Bar {
  name: string;
  total: number;
  done: number;
  /** If its tasks make calls: how many records have their results. */
  records: number;
  startedAt: number;
}

/**
 * Draws the oldest running stage on one line of a terminal, once its job has taken half a second.
 * A library would replace only the few lines that draw, and every program would have to load it.
 */
export class ProgressBar {
  readonly #stream: NodeJS.WriteStream;
  readonly #jobs = new Map<number, number>();
  readonly #bars = new Map<number, Bar>();
  readonly #tasks = new Map<number, { bar: Bar | undefined; records: number }>();
  #timer: NodeJS.Timeout | undefined;
  #shown = false;

  constructor(stream: NodeJS.WriteStream) {
    this.#stream = stream;
  }

  handle(event: EngineEvent): void {
    if (event.type === 'jobStarted') {
      this.#jobs.set(event.jobId, performance.now());
      this.#timer ??= setInterval(() => this.#draw(), REDRAW_MS).unref();
    } else if (event.type === 'stageStarted' && !event.skipped) {
      this.#bars.set(event.stage.id, {
        name: event.stage.name,
        total: event.stage.numTasks,
        done: 0,
        records: 0,
        startedAt: performance.now(),
      });
    } else if (event.type === 'taskStarted') {
      this.#tasks.set(event.taskId, { bar: this.#bars.get(event.stageId), records: 0 });
    } else if (event.type === 'taskProgressed') this.#setRecords(event.taskId, event.records);
    else if (event.type === 'taskEnded') {
      const bar = this.#tasks.get(event.taskId)?.bar;
      if (event.status !== 'succeeded') this.#setRecords(event.taskId, 0);
      else if (bar) bar.done++;
      this.#tasks.delete(event.taskId);
    } else if (event.type === 'stageEnded') {
      this.#bars.delete(event.stageId);
      this.clear();
    } else if (event.type === 'jobEnded' && this.#jobs.delete(event.jobId) && this.#jobs.size === 0) {
      clearInterval(this.#timer);
      this.#timer = undefined;
    }
  }

  /** Call before writing anything else to the terminal. */
  clear(): void {
    if (this.#shown) this.#stream.write(CLEAR_LINE);
    this.#shown = false;
  }

  #setRecords(taskId: number, records: number): void {
    const task = this.#tasks.get(taskId);
    if (!task?.bar) return;
    task.bar.records += records - task.records;
    task.records = records;
  }

  #draw(): void {
    const [bar] = this.#bars.values();
    const [jobStartedAt] = this.#jobs.values();
    const now = performance.now();
    if (!bar || now - jobStartedAt < QUIET_MS) return;
    const columns = (this.#stream.columns || 80) - 1;
    const width = Math.max(5, Math.min(30, columns - 50));
    const filled = Math.floor((width * bar.done) / bar.total);
    const left =
      bar.done === 0 ? '' : `, ${timeLeft(((now - bar.startedAt) / bar.done) * (bar.total - bar.done))} left`;
    const records = bar.records > 0 ? `, ${bar.records} records` : '';
    const others = this.#bars.size > 1 ? ` (+${this.#bars.size - 1} more)` : '';
    const name = bar.name.replace(/\p{Control}/gu, ' ');
    const line = `${'█'.repeat(filled)}${'░'.repeat(width - filled)} ${bar.done}/${bar.total} tasks${records}${left}  ${name}${others}`;
    this.#stream.write(CLEAR_LINE + line.slice(0, columns));
    this.#shown = true;
  }
}

function timeLeft(ms: number): string {
  const seconds = Math.ceil(ms / 1000);
  if (seconds < 90) return `${seconds} s`;
  return seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}
